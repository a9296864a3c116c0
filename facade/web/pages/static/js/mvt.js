// Reads Mapbox Vector Tiles (specification 2.1) into SVG path data. Their coordinates are
// relative to the tile, so they can be drawn in any tile matrix set.

const KINDS = [undefined, "point", "line", "area"];
const [MOVE_TO, CLOSE_PATH] = [1, 7];
const text = new TextDecoder();

/** The layers, each with its `name`, `extent` and `features` of `kind`, `path` and `properties`. */
export function readTile(buffer) {
  return (message(new Uint8Array(buffer))[3] ?? []).map((bytes) => {
    const { 1: [name], 2: features = [], 3: keys = [], 4: values = [], 5: extent } = message(bytes);
    const tables = [keys.map((key) => text.decode(key)), values.map(readValue)];
    return {
      name: text.decode(name),
      extent: Number(extent?.[0] ?? 4096),
      features: features.map((feature) => readFeature(feature, ...tables)),
    };
  });
}

function readFeature(bytes, keys, values) {
  const { 2: tags = [], 3: type = [0], 4: geometry = [] } = message(bytes);
  const kind = KINDS[type[0]];
  const pairs = tags.flatMap(packed);
  const properties = new Map();
  for (let at = 0; at < pairs.length; at += 2) properties.set(keys[pairs[at]], values[pairs[at + 1]]);
  return { kind, properties, path: readPath(geometry.flatMap(packed), kind === "point") };
}

function readPath(numbers, isPoint) {
  const signed = (number) => (number >>> 1) ^ -(number & 1);
  let [path, x, y, at] = ["", 0, 0, 0];
  while (at < numbers.length) {
    const [command, count] = [numbers[at] & 7, numbers[at++] >>> 3];
    if (command === CLOSE_PATH) path += "Z";
    for (let done = 0; command !== CLOSE_PATH && done < count && at < numbers.length; done++) {
      x += signed(numbers[at++]);
      y += signed(numbers[at++]);
      path += `${command === MOVE_TO ? "M" : "L"}${x} ${y}${isPoint ? "Z" : ""}`;
    }
  }
  return path;
}

function readValue(bytes) {
  const [field, [value]] = Object.entries(message(bytes))[0] ?? [0, []];
  const view = () => new DataView(value.buffer, value.byteOffset, value.length);
  return {
    1: () => text.decode(value),
    2: () => Number(view().getFloat32(0, true).toPrecision(7)),
    3: () => view().getFloat64(0, true),
    4: () => BigInt.asIntN(64, value),
    5: () => value,
    6: () => (value >> 1n) ^ -(value & 1n),
    7: () => Boolean(value),
  }[field]?.();
}

/** A Protocol Buffers message: for each field number, its BigInts or byte arrays. */
function message(bytes) {
  const fields = {};
  let at = 0;
  const varint = () => {
    let [value, shift] = [0n, 0n];
    do {
      value |= BigInt(bytes[at] & 127) << shift;
      shift += 7n;
    } while (bytes[at++] > 127);
    return value;
  };
  while (at < bytes.length) {
    const key = Number(varint());
    const wireType = key & 7;
    const length = { 1: 8, 5: 4 }[wireType] ?? (wireType === 2 ? Number(varint()) : null);
    (fields[key >> 3] ??= []).push(length === null ? varint() : bytes.subarray(at, (at += length)));
  }
  return fields;
}

function packed(bytes) {
  const numbers = [];
  let [value, factor] = [0, 1];
  for (const byte of bytes) {
    value += (byte & 127) * factor;
    factor *= 128;
    if (byte > 127) continue;
    numbers.push(value);
    [value, factor] = [0, 1];
  }
  return numbers;
}

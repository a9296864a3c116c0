-- For wrk: ask in turn for the paths in the file named after "--", and end with a line of JSON.
local requests, turn = {}, 0

function init(arguments)
  for path in io.lines(arguments[1]) do requests[#requests + 1] = wrk.format("GET", path) end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function done(summary, latency)
  local errors = 0
  for _, count in pairs(summary.errors) do errors = errors + count end
  print(string.format(
    '{"requests": %d, "microseconds": %d, "bytes": %d, "errors": %d, "p99": %d}',
    summary.requests, summary.duration, summary.bytes, errors, latency:percentile(99)))
end

// Runs before the first paint, so that what stands in for a script never flashes up or loads.
document.documentElement.classList.add("js");

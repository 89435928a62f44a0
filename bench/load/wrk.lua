-- Takes the method and the body as arguments, and prints the result as JSON.
function init(args)
  wrk.method = args[1]
  if args[2] ~= '' then wrk.body = args[2] end
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  local format = '{"count":%d,"failed":%d,"p99":%f}'
  print(format:format(summary.requests, failed, latency:percentile(99) / 1000))
end

-- Each key has three arguments: its new value, its milliseconds to live, and the value that is
-- expected. The answer has a digit for each key: 1 if it was replaced, 2 if it is not here. A key
-- that has come to hold another type is a 0 like any other, so that it cannot fail the rest.
local done = {}
for i, key in ipairs(KEYS) do
  local stored = redis.pcall('GET', key)
  if stored == ARGV[3 * i] then
    redis.call('SET', key, ARGV[3 * i - 2], 'PX', ARGV[3 * i - 1])
    done[i] = '1'
  else
    done[i] = stored and '0' or '2'
  end
end
return table.concat(done)

-- Each key has three arguments: its new value, its milliseconds to live, and the value that is
-- expected. The answer has a digit for each key: 1 if it was replaced, 2 if it is not here. A key
-- that has come to hold another type is a 0 like any other, so that it cannot fail the rest.
local stored, replaced, done = redis.call('MGET', unpack(KEYS)), {}, {}
for i, key in ipairs(KEYS) do
  if stored[i] == ARGV[3 * i] and not replaced[key] then
    redis.call('SET', key, ARGV[3 * i - 2], 'PX', ARGV[3 * i - 1])
    replaced[key], done[i] = true, '1'
  else
    done[i] = (stored[i] or redis.pcall('GET', key)) and '0' or '2'
  end
end
return table.concat(done)

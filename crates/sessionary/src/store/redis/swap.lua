-- The arguments are the new value, its milliseconds to live (0 deletes), 1 if the write is vital,
-- and the value that is expected, if one is.
if redis.call('GET', KEYS[1]) ~= (ARGV[4] or false) then
  return 0
end
-- A full server refuses a script only at its first write, and only if that takes memory. So a
-- delete lets a vital write through.
if ARGV[2] == '0' or ARGV[3] == '1' then
  redis.call('DEL', KEYS[1])
end
if ARGV[2] ~= '0' then
  redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
end
return 1

-- The arguments are the new value, its milliseconds to live (0 deletes), and the value that is
-- expected, if one is.
if redis.call('GET', KEYS[1]) ~= (ARGV[3] or false) then
  return 0
elseif ARGV[2] == '0' then
  redis.call('DEL', KEYS[1])
else
  redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
end
return 1

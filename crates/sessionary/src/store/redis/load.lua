-- Answers with one string, which costs the client far less to parse than a list. For each key:
-- the milliseconds it has left (-1: no expiry, -2: no such key), its value's length, its value.
local absent = struct.pack('>dI4', -2, 0)
local parts, count = {}, 0
for i, value in ipairs(redis.call('MGET', unpack(KEYS))) do
  if value then
    parts[count + 1] = struct.pack('>dI4', redis.call('PTTL', KEYS[i]), #value)
    parts[count + 2] = value
    count = count + 2
  else
    parts[count + 1] = absent
    count = count + 1
  end
end
return table.concat(parts)

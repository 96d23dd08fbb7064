-- Makes ever new functions, runs each until it is hot, and throws the machine code away now and then.
local total = 0
for index = 1, 1500 do
  local source = string.format(
    "local sum = 0 for i = 1, 20000 do sum = bit.bxor(sum + i * %d, bit.rshift(sum, %d)) end return sum",
    index, index % 31 + 1)
  total = bit.bxor(total, loadstring(source)())
  if index % 200 == 0 then jit.flush() end
end
print(total)

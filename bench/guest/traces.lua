-- Loops that LuaJIT compiles to machine code: integers, floating point, tables and strings.
local function primes(limit)
  local composite, count = {}, 0
  for number = 1, limit do composite[number] = false end
  for number = 2, limit do
    if not composite[number] then
      count = count + 1
      for multiple = number * number, limit, number do composite[multiple] = true end
    end
  end
  return count
end

local function mandelbrot(size)
  local steps = 0
  for row = 1, size do
    for column = 1, size do
      local x, y = 0, 0
      for _ = 1, 50 do
        x, y = x * x - y * y + 3 * column / size - 2, 2 * x * y + 2 * row / size - 1
        steps = steps + 1
        if x * x + y * y > 4 then break end
      end
    end
  end
  return steps
end

local function words(count)
  local list = {}
  for index = 1, count do list[index] = string.format("%x", index * 48271 % 65537):reverse() end
  table.sort(list)
  return list[count / 2]
end

print(primes(4000000), mandelbrot(800), words(120000))

-- Inserts, indexes, a join, grouping and a window function.
CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, region INTEGER);
CREATE TABLE orders (id INTEGER PRIMARY KEY, customer INTEGER, amount INTEGER, note TEXT);
INSERT INTO customers
  SELECT value, printf('customer %x', value * 7919 % 10007), value % 23 FROM generate_series(1, 3000);
INSERT INTO orders
  SELECT value, value * 48271 % 3000 + 1, value * value % 997, hex(value * 16807 % 65537)
  FROM generate_series(1, 40000);
CREATE INDEX orders_by_customer ON orders (customer);
CREATE INDEX orders_by_note ON orders (note);
UPDATE orders SET amount = amount + 1 WHERE note LIKE '%37%';
DELETE FROM orders WHERE amount % 11 = 0;
SELECT region, count(DISTINCT note), sum(amount), max(name)
  FROM orders JOIN customers ON customers.id = customer GROUP BY region;
SELECT sum(place * amount)
  FROM (SELECT amount, rank() OVER (PARTITION BY customer ORDER BY amount) AS place FROM orders);

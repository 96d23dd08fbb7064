# Prints results of perl's hashes, sorting, regular expressions and number formats. The guest has no modules.
my $seed = 1;
sub next_random { $seed = ($seed * 1103515245 + 12345) % 2147483648; return $seed >> 8 }

my $text = join " ", map { join "", map { chr(97 + next_random() % 6) } 0 .. next_random() % 5 } 1 .. 20000;
my %count;
$count{$1}++ while $text =~ /\b(\w+)\b/g;
my @common = (sort { $count{$b} <=> $count{$a} or $a cmp $b } keys %count)[0 .. 9];
print join(",", map { "$_=$count{$_}" } @common), "\n";

(my $folded = $text) =~ s/(\w)\1+/\U$1/g;
printf "%d %d\n", length $folded, unpack("%32C*", $folded);

my $series = 0;
$series += 1 / sqrt($_) for 1 .. 50000;
printf "%.17g %s\n", $series, unpack("H*", pack("f", $series));

# Regular expressions, hashes, sorting and formatting over C headers.
use strict;

my (%count, %macros);
my $checksum = 0;
for my $path (sort @ARGV) {
    open my $file, "<", $path or die "$path: $!";
    my $text = do { local $/; <$file> };
    $text =~ s{/\*.*?\*/}{ }gs;
    for my $line (split /\n/, $text) {
        $macros{$1} = length $2 if $line =~ /^\s*#\s*define\s+(\w+)\s*(.*)/;
        $count{ lc $_ }++ for $line =~ /[A-Za-z_]\w+/g;
    }
}
for my $word (sort { $count{$b} <=> $count{$a} or $a cmp $b } keys %count) {
    my $entry = sprintf "%s:%05d", ucfirst reverse($word), $count{$word};
    $checksum = ($checksum * 31 + unpack "%32C*", $entry) % 1_000_003;
}
print join(" ", scalar keys %count, scalar keys %macros, $checksum), "\n";

/* Prints results of glibc's integer, string and floating-point code. The guest has no header files. */
int printf(const char *, ...);
int snprintf(char *, unsigned long, const char *, ...);
void qsort(void *, unsigned long, unsigned long, int (*)(const void *, const void *));
int strcmp(const char *, const char *);
unsigned long strspn(const char *, const char *);
char *strstr(const char *, const char *);
double strtod(const char *, char **);
double sin(double), exp(double), pow(double, double);
long double sqrtl(long double), fmodl(long double, long double);

enum { COUNT = 2000, WIDTH = 32 };

static char words[COUNT][WIDTH];
static unsigned long state = 88172645463325252;

static unsigned long next_random(void) {
  state ^= state << 13;
  state ^= state >> 7;
  return state ^= state << 17;
}

static int compare(const void *left, const void *right) { return strcmp(left, right); }

int main(void) {
  unsigned __int128 product = 1;
  for (int i = 0; i < COUNT; i++) {
    snprintf(words[i], WIDTH, "%.17g", (double)next_random() / 1e18);
    product = product * next_random() % 0xffffffffffffffc5;
  }
  qsort(words, COUNT, WIDTH, compare);

  double sum = 0;
  long double extended = 0;
  unsigned long matches = 0;
  for (int i = 0; i < COUNT; i++) {
    double value = strtod(words[i], 0);
    sum += sin(value) + exp(-value) + pow(value, 0.3);
    extended += sqrtl(value) / 3 + fmodl(value * 1e9L, 7.1L);
    matches += strspn(words[i], "012345.") + (strstr(words[i], "42") != 0);
  }
  /* glibc picks sin, exp and pow by CPU features, and their last bits may differ, so `sum` is rounded. */
  printf("%s %lx %lu %.12g %La\n", words[COUNT / 2], (unsigned long)product, matches, sum, extended);
  return 0;
}

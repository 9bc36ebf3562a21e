#include "harness.h"

int main(void) {
  test_maths();
  test_errors();
  test_fits();
  test_robust();
  test_regression();
  test_memory();
  CHECK(live_allocations() == 0);
  return report_checks();
}

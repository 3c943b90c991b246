// This path is from version 0.1.0.
#include "mm/phys/ram_test.h"

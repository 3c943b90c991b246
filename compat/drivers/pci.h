// This path is from version 0.1.0.
#include <cairn/driver/pci.h>

#include "arch/x86/page.h"

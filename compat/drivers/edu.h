// This path is from version 0.1.0.
#include "arch/x86/page.h"
#include "drivers/pci/edu.h"

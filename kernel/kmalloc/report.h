// The `report` hook of every heap in the kernel.
#ifndef KERNEL_KMALLOC_REPORT_H
#define KERNEL_KMALLOC_REPORT_H

#include <cairn/cairn.h>

// Prints the fault as a `BUG:` report.
void kheap_report(const struct cairn_report *report, void *context);

#endif

# Draws Cairn beside dlmalloc. Usage: gnuplot -c chart.gnuplot TABLES RIVAL_NAME >chart.svg
# It reads the first table that report.py printed. In Markdown, a row's first cell is column 2.

set terminal svg size 960,440 font "sans-serif,12" background "white" noenhanced
set datafile separator "|"

traces = "linux-boot linux-files linux-net linux-procs git-log jq python sqlite " . \
         "checkerboard grow-buffers"

number(text) = (at = strstrt(text, ","), at ? number(text[:at - 1] . text[at + 1:]) : real(text))
row_of(name) = sum [i = 1:words(traces)] (trim(name) eq word(traces, i) ? i : 0)
# The top edge of a heap's bar. Heap 1 is Cairn, and heap 2 the rival.
edge(heap) = (row = row_of(strcol(2)), row ? row + (heap - 2) * bar_height : NaN)
figure(heap) = number(trim(strcol(heap == 1 ? own_column : rival_column)))

bar_height = 0.38
bars = "for [heap = 1:2] ARG1 skip 2 every :::0::0 " . \
       "using (figure(heap)):(edge(heap)):(origin):(figure(heap)):(edge(heap)):" . \
       "(edge(heap) + bar_height) with boxxyerror " . \
       "linecolor rgb word('#d55e00 #0072b2', heap) title (heap == 1 ? 'Cairn' : ARG2)"

set style fill solid noborder
set border 3
set grid xtics linecolor "#dddddd" linetype 1
set xtics nomirror
set yrange [words(traces) + 0.6:0.4]
set ytics () nomirror scale 0
set for [i = 1:words(traces)] ytics add (word(traces, i) i)
set key at screen 0.5, 0.05 center center vertical Left reverse samplen 1

set multiplot layout 1,3 margins 0.14, 0.98, 0.17, 0.9 spacing 0.05

set title "Mean instructions per call"
origin = 0; own_column = 3; rival_column = 9
set xrange [origin:*]
plot @bars

unset key
unset ytics
set title "Worst call, in instructions (log scale)"
origin = 100; own_column = 5; rival_column = 10
set logscale x
set xrange [origin:*]
set format x "%.0s%c"
plot @bars

set title "Peak held over peak live"
origin = 1; own_column = 6; rival_column = 11
unset logscale x
set xrange [origin:*]
set format x "%g"
plot @bars

unset multiplot

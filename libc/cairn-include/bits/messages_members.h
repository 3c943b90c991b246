// Stands in for the C++ library's bridge to gettext, so that <locale> and <sstream> can be
// included.

#pragma once

#include <string>
#include <string_view>

namespace morphofem {

/// UTF-8 text with '\n' line ends, from UTF-8, UTF-16 or UTF-32 with or without a byte-order mark.
/// Bytes that are none of these are read as Windows-1252.
std::string decode_text(std::string_view bytes);

/// Replaces what word processors and PDF files put for a space, a minus, a product or a quote.
std::string plain_typography(std::string_view text);

}  // namespace morphofem

#ifdef MORPHOFEM_WITH_IMAGES

#include <morphofem/exceptions.h>
#include <tiffio.h>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <cstring>
#include <map>
#include <memory>

#include "base/text.h"
#include "data/pixels.h"
#include "formula/interval_search.h"

namespace morphofem {
namespace {

/// The value in ImageJ's line key=value, or in OME's attribute key="value".
std::string entry_in(const std::string& description, const std::string& key) {
  for (const std::string& start : {"\n" + key + "=", " " + key + "=\""})
    if (std::size_t first = description.find(start); first != std::string::npos) {
      first += start.size();
      return description.substr(first, description.find_first_of("\n\"", first) - first);
    }
  return "";
}

double number_in(const std::string& description, const std::string& key) {
  const std::string text = entry_in(description, key);
  double value = 0;
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

void check_stack(const std::string& description, std::size_t depth) {
  for (const char* key : {"channels", "frames", "SizeC", "SizeT"})
    if (depth > 1 && number_in(description, key) > 1)
      throw InputError("the pages are several channels or times (" + std::string(key) + " = " +
                       rounded_text(number_in(description, key)) +
                       "): save one of them, with its slices as the pages");
  if (const double count = number_in(description, "images"); count > static_cast<double>(depth))
    throw InputError("the file has " + counted(depth, "page") + ", but says that it has " +
                     rounded_text(count) + ": it is cut short, or lists only its first");
}

/// Single precision holds all such numbers exactly.
bool is_label(float value) {
  return value >= 0 && value < 0x1p24 && value == std::floor(value);
}

using SampleReader = float (*)(const char*);

template <typename Sample>
float sample_of(const char* bytes) {
  Sample sample = 0;
  std::memcpy(&sample, bytes, sizeof(sample));
  return static_cast<float>(sample);
}

class TiffReader {
 public:
  explicit TiffReader(std::string_view bytes) : bytes_(bytes) {
    TIFFSetErrorHandler(nullptr);
    TIFFSetWarningHandler(nullptr);
    file_.reset(TIFFClientOpen(
        "image", "rm", this, read_bytes, [](thandle_t, void*, tmsize_t) { return tmsize_t{0}; },
        seek, [](thandle_t) { return 0; },
        [](thandle_t self) -> toff_t { return static_cast<TiffReader*>(self)->bytes_.size(); },
        nullptr, nullptr));
    require(file_ != nullptr);
  }

  Pixels read(ImageReading reading) {
    const char* text = nullptr;
    const std::string description =
        TIFFGetField(file_.get(), TIFFTAG_IMAGEDESCRIPTION, &text) ? text : "";
    const std::size_t depth = TIFFNumberOfDirectories(file_.get());
    check_stack(description, depth);
    const unsigned bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const bool has_brightness =
        bits <= 16 && field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_UINT;
    std::optional<Pixels> pixels;
    if ((reading != ImageReading::brightness || depth > 1) && has_numbers()) {
      pixels = read_pages(depth, &TiffReader::read_numbers);
      pixels->are_labels = true;
      if (!std::all_of(pixels->values.begin(), pixels->values.end(), is_label) ||
          (reading != ImageReading::labels && has_brightness &&
           !look_like_labels(*pixels, (1U << bits) - 1)))
        pixels.reset();
    }
    if (!pixels && !has_brightness)
      throw InputError(
          "only whole numbers from 0 on are read: save the image with 8 or 16 bits. Labels may "
          "have "
          "more, up to the number 16,777,215");
    // libtiff's own conversion keeps only 8 bits.
    if (!pixels)
      pixels = read_pages(depth, bits == 16 ? &TiffReader::read_deep : &TiffReader::read_converted);
    if (reading == ImageReading::labels && !pixels->are_labels)
      pixels = numbered_colours(std::move(*pixels));
    read_spacing(description, *pixels);
    return std::move(*pixels);
  }

 private:
  static void require(bool has_worked) {
    if (!has_worked)
      throw InputError(
          "the image is damaged, or of a kind of TIFF that is not read: save it as PNG");
  }

  static tmsize_t read_bytes(thandle_t handle, void* target, tmsize_t count) {
    auto& self = *static_cast<TiffReader*>(handle);
    const std::size_t n = self.bytes_.copy(static_cast<char*>(target), count,
                                           std::min(self.position_, self.bytes_.size()));
    self.position_ += n;
    return static_cast<tmsize_t>(n);
  }

  static toff_t seek(thandle_t handle, toff_t offset, int whence) {
    auto& self = *static_cast<TiffReader*>(handle);
    return self.position_ = offset + (whence == SEEK_SET   ? 0
                                      : whence == SEEK_CUR ? self.position_
                                                           : self.bytes_.size());
  }

  template <typename Value>
  Value field(std::uint32_t tag) const {
    Value value = 0;
    TIFFGetFieldDefaulted(file_.get(), tag, &value);
    return value;
  }

  void read_converted(Pixels& pixels) const {
    std::vector<std::uint32_t> colours(pixels.values.size());
    require(TIFFReadRGBAImageOriented(file_.get(), pixels.width, pixels.height, colours.data(),
                                      field<std::uint16_t>(TIFFTAG_ORIENTATION), 1));
    for (std::size_t k = 0; k < colours.size(); ++k)
      for (unsigned channel = 0; channel < 3; ++channel)
        pixels.values[k] += channel_weight(channel, true) *
                            (static_cast<float>(colours[k] >> 8 * channel & 255) / 255);
  }

  /// Calls `visit(pixel, channel, bytes)` for each sample of a page.
  template <typename Visit>
  void for_each_sample(const Pixels& pixels, const Visit& visit) const {
    TIFF* file = file_.get();
    const unsigned n = field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL),
                   n_bytes = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE) / 8;
    const unsigned n_planes =
        field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE ? n : 1;
    const bool is_tiled = TIFFIsTiled(file);
    const std::size_t width = is_tiled ? field<std::uint32_t>(TIFFTAG_TILEWIDTH) : pixels.width;
    const std::size_t height =
        is_tiled ? field<std::uint32_t>(TIFFTAG_TILELENGTH)
                 : std::min<std::size_t>(field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), pixels.height);
    require(n >= 1 && n <= 4 && width * height > 0 && width * height < 200'000'000);
    const unsigned depth = n / n_planes;
    std::vector<char> block(width * height * depth * n_bytes);
    for (unsigned plane = 0; plane < n_planes; ++plane)
      for (std::size_t top = 0; top < pixels.height; top += height)
        for (std::size_t left = 0; left < pixels.width; left += width) {
          const auto size = static_cast<tmsize_t>(block.size());
          require((is_tiled ? TIFFReadEncodedTile(file, TIFFComputeTile(file, left, top, 0, plane),
                                                  block.data(), size)
                            : TIFFReadEncodedStrip(file, TIFFComputeStrip(file, top, plane),
                                                   block.data(), size)) > 0);
          for (std::size_t k = 0; k < block.size() / n_bytes; ++k)
            if (const std::size_t row = top + k / depth / width, column = left + k / depth % width;
                row < pixels.height && column < pixels.width)
              visit(row * pixels.width + column, plane + k % depth, &block[k * n_bytes]);
        }
  }

  void read_deep(Pixels& pixels) const {
    const unsigned kind = field<std::uint16_t>(TIFFTAG_PHOTOMETRIC);
    require(kind <= PHOTOMETRIC_RGB);
    for_each_sample(pixels, [&](std::size_t pixel, unsigned channel, const char* bytes) {
      const float sample = sample_of<std::uint16_t>(bytes);
      pixels.values[pixel] +=
          channel_weight(channel, kind == PHOTOMETRIC_RGB) *
          ((kind == PHOTOMETRIC_MINISWHITE ? 65535 - sample : sample) / 65535.F);
    });
  }

  /// Null for a kind of sample that is not read as a number.
  SampleReader sample_reader() const {
    const std::map<std::pair<unsigned, unsigned>, SampleReader> readers = {
        {{SAMPLEFORMAT_UINT, 8}, sample_of<std::uint8_t>},
        {{SAMPLEFORMAT_INT, 8}, sample_of<std::int8_t>},
        {{SAMPLEFORMAT_UINT, 16}, sample_of<std::uint16_t>},
        {{SAMPLEFORMAT_INT, 16}, sample_of<std::int16_t>},
        {{SAMPLEFORMAT_UINT, 32}, sample_of<std::uint32_t>},
        {{SAMPLEFORMAT_INT, 32}, sample_of<std::int32_t>},
        {{SAMPLEFORMAT_UINT, 64}, sample_of<std::uint64_t>},
        {{SAMPLEFORMAT_INT, 64}, sample_of<std::int64_t>},
        {{SAMPLEFORMAT_IEEEFP, 32}, sample_of<float>},
        {{SAMPLEFORMAT_IEEEFP, 64}, sample_of<double>}};
    const auto found = readers.find(
        {field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT), field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE)});
    return found == readers.end() ? nullptr : found->second;
  }

  bool has_numbers() const {
    return sample_reader() && field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) == 1;
  }

  /// As they are stored: with a palette, its indices.
  void read_numbers(Pixels& pixels) const {
    const SampleReader reader = sample_reader();
    for_each_sample(pixels, [&](std::size_t pixel, unsigned /*channel*/, const char* bytes) {
      pixels.values[pixel] = reader(bytes);
    });
  }

  Pixels read_pages(std::size_t depth, void (TiffReader::*read_page)(Pixels&) const) {
    const auto layout = [&] {
      return std::array<unsigned, 6>{
          field<std::uint32_t>(TIFFTAG_IMAGEWIDTH),      field<std::uint32_t>(TIFFTAG_IMAGELENGTH),
          field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE),   field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT),
          field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL), field<std::uint16_t>(TIFFTAG_ORIENTATION)};
    };
    const std::array<unsigned, 6> first = layout();
    Pixels stack = blank_image(first[0], first[1], depth);
    for (std::size_t k = 0; k < depth; ++k) {
      require(k == 0 || TIFFReadDirectory(file_.get()));
      if (layout() != first)
        throw InputError("page " + std::to_string(k + 1) +
                         " differs from the first in its size or kind, so the pages are no stack: "
                         "save the stack alone");
      Pixels page = blank_image(first[0], first[1]);
      (this->*read_page)(page);
      page = upright(page, first[5]);
      std::copy(page.values.begin(), page.values.end(), &stack.values[k * page.values.size()]);
      stack.width = page.width;
      stack.height = page.height;
    }
    require(TIFFSetDirectory(file_.get(), 0));
    return stack;
  }

  /// OME-TIFF has all of it in its description. ImageJ has the pages' there, and the pixels' as a
  /// resolution.
  void read_spacing(const std::string& description, Pixels& pixels) const {
    const bool is_ome = !entry_in(description, "PhysicalSizeX").empty();
    if (!is_ome && !starts_with(description, "ImageJ="))
      return;
    for (unsigned d = 0; d < 3; ++d) {
      const std::string key = std::string("PhysicalSize") + "XYZ"[d],
                        unit = entry_in(description, key + "Unit");
      const double spacing =
          is_ome  ? number_in(description, key)
          : d < 2 ? 1. / field<float>(d == 0 ? TIFFTAG_XRESOLUTION : TIFFTAG_YRESOLUTION)
                  : number_in(description, "spacing");
      pixels.spacing[d] = spacing > 0 && std::isfinite(spacing) ? spacing : 1;
      if (!unit.empty() && unit != entry_in(description, "PhysicalSizeXUnit") &&
          (d < 2 || pixels.depth > 1))
        throw InputError("the axes of the image have different units: save it with one");
    }
    // A resolution is a fraction, which libtiff gives in single precision.
    for (unsigned d = 0; d < 2 && !is_ome; ++d)
      pixels.spacing[d] =
          simplest_in({pixels.spacing[d] * (1 - 1e-6), pixels.spacing[d] * (1 + 1e-6)});
    if (field<std::uint16_t>(TIFFTAG_ORIENTATION) > 4)
      std::swap(pixels.spacing[0], pixels.spacing[1]);
    pixels.unit = entry_in(description, is_ome ? "PhysicalSizeXUnit" : "unit");
    if (is_ome && pixels.unit.empty())
      pixels.unit = "micron";
  }

  std::string_view bytes_;
  std::size_t position_ = 0;
  std::unique_ptr<TIFF, void (*)(TIFF*)> file_{nullptr, TIFFClose};
};

}  // namespace

Pixels read_tiff(std::string_view bytes, ImageReading reading) {
  return TiffReader(bytes).read(reading);
}

}  // namespace morphofem

#endif

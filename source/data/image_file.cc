#include <morphofem/exceptions.h>

#include "data/image.h"

#ifdef MORPHOFEM_WITH_IMAGES

#include <stb_image.h>
#include <tiffio.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>

#include "base/text.h"

namespace morphofem {
namespace {

Pixels blank_image(std::size_t width, std::size_t height) {
  if (width * height > 100'000'000 || width * height == 0)
    throw InputError("the image has " + std::to_string(width) + " by " + std::to_string(height) +
                     " pixels, and the limit is 100 million: scale it down");
  return {width, height, std::vector<float>(width * height)};
}

/// A channel's share in the brightness, as in ITU-R BT.601. Opacity has none.
float channel_weight(unsigned channel, bool is_colour) {
  return channel > 2 ? 0 : is_colour ? std::array{0.299F, 0.587F, 0.114F}[channel] : channel == 0;
}

/// Cameras store the pixels as they lay, and one of EXIF's eight ways to turn them.
Pixels upright(const Pixels& stored, unsigned orientation) {
  if (orientation < 2 || orientation > 8)
    return stored;
  const bool swaps = orientation > 4, flips_columns = orientation % 4 >= 2,
             flips_rows = (orientation - 1) % 4 >= 2;
  Pixels result = swaps ? blank_image(stored.height, stored.width) : stored;
  for (std::size_t row = 0; row < result.height; ++row)
    for (std::size_t column = 0; column < result.width; ++column) {
      const std::size_t x = flips_columns ? result.width - 1 - column : column;
      const std::size_t y = flips_rows ? result.height - 1 - row : row;
      result.values[row * result.width + column] =
          stored.values[swaps ? x * stored.width + y : y * stored.width + x];
    }
  return result;
}

unsigned exif_orientation(std::string_view bytes) {
  using namespace std::string_view_literals;
  const std::string_view exif =
      bytes.substr(std::min(bytes.substr(0, 200).find("Exif\0\0"sv), bytes.size()), 400);
  for (const std::string_view entry :
       {"\x12\x01\x03\0\x01\0\0\0"sv, "\x01\x12\0\x03\0\0\0\x01\0"sv})
    if (const std::size_t place = exif.find(entry);
        place < exif.size() && place + entry.size() < exif.size())
      return exif[place + entry.size()];
  return 1;
}

Pixels read_with_stb(std::string_view bytes) {
  const auto* data = reinterpret_cast<const stbi_uc*>(bytes.data());
  const auto size = static_cast<int>(bytes.size());
  int width = 0, height = 0, n = 0;
  const bool has_header = stbi_info_from_memory(data, size, &width, &height, &n);
  Pixels pixels = has_header ? blank_image(width, height) : Pixels();
  const std::unique_ptr<stbi_us, void (*)(void*)> samples(
      has_header ? stbi_load_16_from_memory(data, size, &width, &height, &n, 0) : nullptr,
      stbi_image_free);
  if (!samples || pixels.values.size() != std::size_t{1} * width * height)
    throw InputError("the image is damaged, or of a kind that is not read: save it again as PNG");
  for (std::size_t k = 0; k < pixels.values.size() * n; ++k)
    pixels.values[k / n] += channel_weight(k % n, n >= 3) * (samples.get()[k] / 65535.F);
  return upright(pixels, exif_orientation(bytes));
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

  Pixels read() {
    if (TIFFNumberOfDirectories(file_.get()) > 1)
      throw InputError(
          "the file is a stack of several images: save one slice, channel or projection");
    Pixels pixels = blank_image(field<std::uint32_t>(TIFFTAG_IMAGEWIDTH),
                                field<std::uint32_t>(TIFFTAG_IMAGELENGTH));
    const unsigned bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    if (bits > 16 || field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT) != SAMPLEFORMAT_UINT)
      throw InputError("only whole numbers from 0 on are read: save the image with 8 or 16 bits");
    // libtiff's own conversion keeps only 8 bits.
    bits == 16 ? read_deep(pixels) : read_converted(pixels);
    return upright(pixels, field<std::uint16_t>(TIFFTAG_ORIENTATION));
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

  void read_deep(Pixels& pixels) const {
    TIFF* file = file_.get();
    const unsigned kind = field<std::uint16_t>(TIFFTAG_PHOTOMETRIC),
                   n = field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    const unsigned n_planes =
        field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE ? n : 1;
    const bool is_tiled = TIFFIsTiled(file);
    const std::size_t width = is_tiled ? field<std::uint32_t>(TIFFTAG_TILEWIDTH) : pixels.width;
    const std::size_t height =
        is_tiled ? field<std::uint32_t>(TIFFTAG_TILELENGTH)
                 : std::min<std::size_t>(field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), pixels.height);
    require(kind <= PHOTOMETRIC_RGB && n >= 1 && n <= 4 && width * height > 0 &&
            width * height < 200'000'000);
    const unsigned depth = n / n_planes;
    std::vector<std::uint16_t> block(width * height * depth);
    for (unsigned plane = 0; plane < n_planes; ++plane)
      for (std::size_t top = 0; top < pixels.height; top += height)
        for (std::size_t left = 0; left < pixels.width; left += width) {
          const auto size = static_cast<tmsize_t>(2 * block.size());
          require((is_tiled ? TIFFReadEncodedTile(file, TIFFComputeTile(file, left, top, 0, plane),
                                                  block.data(), size)
                            : TIFFReadEncodedStrip(file, TIFFComputeStrip(file, top, plane),
                                                   block.data(), size)) > 0);
          for (std::size_t k = 0; k < block.size(); ++k)
            if (const std::size_t row = top + k / depth / width, column = left + k / depth % width;
                row < pixels.height && column < pixels.width)
              pixels.values[row * pixels.width + column] +=
                  channel_weight(plane + k % depth, kind == PHOTOMETRIC_RGB) *
                  ((kind == PHOTOMETRIC_MINISWHITE ? 65535 - block[k] : block[k]) / 65535.F);
        }
  }

  std::string_view bytes_;
  std::size_t position_ = 0;
  std::unique_ptr<TIFF, void (*)(TIFF*)> file_{nullptr, TIFFClose};
};

}  // namespace

Pixels read_image(std::string_view bytes) {
  const bool is_tiff = starts_with(bytes, "II") || starts_with(bytes, "MM");
  if (!is_tiff && !starts_with(bytes, "\x89PNG") && !starts_with(bytes, "\xFF\xD8"))
    throw InputError("this is no PNG, JPEG or TIFF image");
  Pixels pixels = is_tiff ? TiffReader(bytes).read() : read_with_stb(bytes);
  for (float& value : pixels.values)
    value = std::min(value, 1.F);
  return pixels;
}

}  // namespace morphofem

#else

morphofem::Pixels morphofem::read_image(std::string_view /*bytes*/) {
  throw InputError("this build reads no images: install stb and libtiff, and build again");
}

#endif

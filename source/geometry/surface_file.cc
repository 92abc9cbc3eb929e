// GridIn::read_assimp keeps only quadrilaterals, so this calls Assimp itself.
#include <morphofem/exceptions.h>

#include "geometry/element_list.h"

#ifdef MORPHOFEM_WITH_ASSIMP
#include <assimp/postprocess.h>
#include <assimp/scene.h>

#include <algorithm>
#include <assimp/Importer.hpp>
#include <cmath>

#include "base/text.h"

namespace morphofem {
namespace {

/// These formats repeat a vertex for each triangle, in single precision. Vertices that differ by
/// rounding must become one, or the surface would have seams with zero flux.
class VertexMerger {
 public:
  VertexMerger(std::vector<Point>& points, double tolerance)
      : points_(points), tolerance_(tolerance) {}

  unsigned index_of(const Point& point) {
    Bin home{};
    for (unsigned d = 0; d < 3; ++d)
      home[d] = std::llround(point[d] / tolerance_);
    for (int k = 0; k < 27; ++k)
      if (const auto bin =
              bins_.find({home[0] + k % 3 - 1, home[1] + k / 3 % 3 - 1, home[2] + k / 9 - 1});
          bin != bins_.end())
        return bin->second;
    points_.push_back(point);
    return bins_[home] = points_.size() - 1;
  }

 private:
  using Bin = std::array<long long, 3>;
  std::vector<Point>& points_;
  double tolerance_;
  std::map<Bin, unsigned> bins_;
};

}  // namespace

ElementList read_triangulated_surface(const Path& path) {
  Assimp::Importer importer;
  const aiScene* scene =
      importer.ReadFile(path.string(), aiProcess_Triangulate | aiProcess_ValidateDataStructure);
  if (!scene)
    throw InputError("the file is damaged: Assimp says " + in_quotes(importer.GetErrorString()));
  std::vector<Point> corners;
  double magnitude = 1e-300;
  for (unsigned m = 0; m < scene->mNumMeshes; ++m) {
    const aiMesh& mesh = *scene->mMeshes[m];
    for (unsigned f = 0; f < mesh.mNumFaces; ++f)
      for (unsigned k = 0; k < 3 && mesh.mFaces[f].mNumIndices == 3; ++k) {
        const aiVector3D& vertex = mesh.mVertices[mesh.mFaces[f].mIndices[k]];
        corners.push_back({vertex.x, vertex.y, vertex.z});
        for (const double coordinate : corners.back()) {
          if (!std::isfinite(coordinate))
            throw InputError("a vertex is not finite");
          magnitude = std::max(magnitude, std::abs(coordinate));
        }
      }
  }
  ElementList elements;
  VertexMerger merger(elements.points, 5e-7 * magnitude);
  for (std::size_t k = 0; k < corners.size(); k += 3) {
    const CoarseMesh::Vertices v = {merger.index_of(corners[k]), merger.index_of(corners[k + 1]),
                                    merger.index_of(corners[k + 2])};
    if (v[0] != v[1] && v[1] != v[2] && v[0] != v[2])
      elements.by_dimension[2].push_back({v});
  }
  return elements;
}

}  // namespace morphofem

#else

morphofem::ElementList morphofem::read_triangulated_surface(const Path& /*path*/) {
  throw InputError(
      "this build has no Assimp: install it and build again, or convert the file with 'gmsh FILE "
      "-save -o NEW.msh'");
}

#endif

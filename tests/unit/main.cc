#include <gtest/gtest.h>

#include "app/mpi_session.h"

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  const morphofem::MpiSession session;
  return RUN_ALL_TESTS();
}

// The matrix-free classes at the full vector width. Debian's library holds them for one lane only, and the width
// is part of their names, so the two sets do not clash.

// The factories serve only the set-up here. The timed loops know their degree at compile time.
#define FE_EVAL_FACTORY_DEGREE_MAX 1

#include <deal.II/lac/la_parallel_vector.templates.h>
#include <deal.II/matrix_free/dof_info.templates.h>
#include <deal.II/matrix_free/evaluation_template_face_factory.templates.h>
// The header above has the same include guard as the one below.
#undef dealii_matrix_free_evaluation_template_factory_templates_h
#include <deal.II/matrix_free/evaluation_template_factory.templates.h>
#include <deal.II/matrix_free/evaluation_template_factory_hanging_nodes.templates.h>
#include <deal.II/matrix_free/mapping_info.templates.h>
#include <deal.II/matrix_free/mapping_info_storage.templates.h>
#include <deal.II/matrix_free/matrix_free.templates.h>
#include <deal.II/matrix_free/shape_info.templates.h>

#define INSTANTIATE(Real)                                                                                        \
    template class MatrixFree<3, Real>;                                                                          \
    template void MatrixFree<3, Real>::internal_reinit<Real, 3>(                                                 \
        const std::shared_ptr<hp::MappingCollection<3>> &, const std::vector<const DoFHandler<3> *> &,           \
        const std::vector<const AffineConstraints<Real> *> &, const std::vector<IndexSet> &,                     \
        const std::vector<hp::QCollection<3>> &, const AdditionalData &);                                        \
    template struct internal::FEEvaluationHangingNodesFactory<3, Real, VectorizedArray<Real>>;                   \
    /* These replace the library's, which have no AVX. */                                                        \
    template class LinearAlgebra::distributed::Vector<Real>;

namespace dealii {
INSTANTIATE(double)
INSTANTIATE(float)
}

// The inverse of the Laplacian's block on an inner cell of a mesh of equal cubes, by fast diagonalisation.
#pragma once

#include <deal.II/lac/tensor_product_matrix.h>

#include "laplacian.h"

template <int degree> class CellInverse {
    using Operator = Laplacian<degree, float>;
    using Pack = typename Operator::Pack;
    static constexpr unsigned nodes = degree + 1;

    const Operator &laplacian;
    TensorProductMatrixSymmetricSum<3, Pack, nodes> block;

  public:
    // The block is h (L ⊗ M ⊗ M + M ⊗ L ⊗ M + M ⊗ M ⊗ L), with L and M on the unit interval.
    CellInverse(const Operator &laplacian, double cell_width) : laplacian(laplacian) {
        const auto basis = fastest_basis<1>(degree);
        const QGauss<1> gauss(nodes);
        const auto value = [&](unsigned i, double x) { return basis->shape_value(i, Point<1>(x)); };
        const auto slope = [&](unsigned i, double x) { return basis->shape_grad(i, Point<1>(x))[0]; };
        Table<2, Pack> masses(nodes, nodes), stiffnesses(nodes, nodes);
        for (unsigned i = 0; i < nodes; ++i)
            for (unsigned j = 0; j < nodes; ++j) {
                double mass = 0, stiffness = 0;
                for (unsigned q = 0; q < nodes; ++q) {
                    const double x = gauss.point(q)[0];
                    mass += gauss.weight(q) * value(i, x) * value(j, x);
                    stiffness += gauss.weight(q) * slope(i, x) * slope(j, x);
                }
                for (const double end : {0., 1.})
                    stiffness += Operator::penalty_factor * value(i, end) * value(j, end) -
                                 (end - 0.5) * (slope(i, end) * value(j, end) + value(i, end) * slope(j, end));
                masses(i, j) = mass;
                stiffnesses(i, j) = cell_width * stiffness;
            }
        block.reinit(masses, stiffnesses);
    }

    void vmult(Field<float> &image, const Field<float> &field) const {
        typename Operator::Cell cell(laplacian.loops);
        const ArrayView<Pack> values(cell.begin_dof_values(), cell.dofs_per_cell);
        for (unsigned batch = 0; batch < laplacian.loops.n_cell_batches(); ++batch) {
            cell.reinit(batch);
            cell.read_dof_values(field);
            block.apply_inverse(values, values);
            cell.set_dof_values(image);
        }
    }
};

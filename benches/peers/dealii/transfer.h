// Between a mesh and its refinement. This stands in for MGTransferMatrixFree, which has no templates header and so
// would run on one lane.
#pragma once

#include <deal.II/matrix_free/tensor_product_kernels.h>

#include "laplacian.h"

template <int degree> class Transfer {
    using Pack = VectorizedArray<float>;
    static constexpr unsigned nodes = degree + 1, points = nodes * nodes * nodes, lanes = Pack::size();
    using Sweeps = internal::EvaluatorTensorProduct<internal::evaluate_general, 3, nodes, nodes, Pack, float>;

    // From the unit interval to each of its halves.
    float embeddings[2][nodes * nodes];

    template <bool to_child> void sweep(unsigned child, const Pack *from, Pack *to, Pack *scratch) const {
        Sweeps::template apply<0, to_child, false>(embeddings[child & 1], from, scratch);
        Sweeps::template apply<1, to_child, false>(embeddings[child >> 1 & 1], scratch, scratch);
        Sweeps::template apply<2, to_child, !to_child>(embeddings[child >> 2], scratch, to);
    }

    // Cell c has the children 8 c to 8 c + 7, and a cell's unknowns are consecutive.
    static std::array<unsigned, lanes> offsets(unsigned first, unsigned stride, unsigned filled) {
        std::array<unsigned, lanes> starts;
        for (unsigned lane = 0; lane < lanes; ++lane) starts[lane] = (first + stride * (lane % filled)) * points;
        return starts;
    }

    static void load(const Field<float> &field, unsigned first, unsigned stride, unsigned filled, Pack *values) {
        vectorized_load_and_transpose(points, field.begin(), offsets(first, stride, filled).data(), values);
    }

    static void add(Field<float> &field, unsigned first, unsigned stride, unsigned filled, const Pack *values) {
        const auto starts = offsets(first, stride, filled);
        if (filled == lanes) return vectorized_transpose_and_store(true, points, values, starts.data(), field.begin());
        for (unsigned lane = 0; lane < filled; ++lane)
            for (unsigned i = 0; i < points; ++i) field.local_element(starts[lane] + i) += values[i][lane];
    }

  public:
    Transfer() {
        const auto basis = fastest_basis<1>(degree);
        for (unsigned half = 0; half < 2; ++half)
            for (unsigned i = 0; i < nodes * nodes; ++i)
                embeddings[half][i] = basis->get_prolongation_matrix(half)(i % nodes, i / nodes);
    }

    void add_prolonged(Field<float> &fine, const Field<float> &coarse) const {
        Pack parents[points], children[points];
        for (unsigned first = 0, cells = coarse.size() / points; first < cells; first += lanes) {
            const unsigned filled = std::min(lanes, cells - first);
            load(coarse, first, 1, filled, parents);
            for (unsigned child = 0; child < 8; ++child) {
                sweep<true>(child, parents, children, children);
                add(fine, 8 * first + child, 8, filled, children);
            }
        }
    }

    void add_restricted(Field<float> &coarse, const Field<float> &fine) const {
        Pack parents[points], children[points];
        for (unsigned first = 0, cells = coarse.size() / points; first < cells; first += lanes) {
            const unsigned filled = std::min(lanes, cells - first);
            std::fill_n(parents, points, Pack(0.f));
            for (unsigned child = 0; child < 8; ++child) {
                load(fine, 8 * first + child, 8, filled, children);
                sweep<false>(child, children, parents, children);
            }
            add(coarse, first, 1, filled, parents);
        }
    }
};

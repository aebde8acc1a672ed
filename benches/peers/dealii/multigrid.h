// A V-cycle in single precision, down to one cell, with the method and the parameters of deal.II's tutorial step-59.
#pragma once

#include <deal.II/lac/precondition.h>

#include "cell_inverse.h"
#include "transfer.h"

template <int degree> class VCycle {
    // Chebyshev asks for matrix entries only when it is given no preconditioner.
    struct Matrix : Laplacian<degree, float> {
        using Laplacian<degree, float>::Laplacian;
        float el(unsigned, unsigned) const { throw std::logic_error("the operator has no stored entries"); }
    };
    using Smoother = PreconditionChebyshev<Matrix, Field<float>, CellInverse<degree>>;

    const Space space;
    const Matrix matrix;
    const Transfer<degree> transfer;
    Smoother smoother;
    std::unique_ptr<VCycle> coarser;
    mutable Field<float> source, solution, residual;

    void cycle() const {
        smoother.vmult(solution, source);
        if (!coarser) return;
        matrix.vmult(residual, solution);
        residual.sadd(-1, 1, source);
        coarser->source = 0;
        transfer.add_restricted(coarser->source, residual);
        coarser->cycle();
        transfer.add_prolonged(solution, coarser->solution);
        smoother.step(solution, source);
    }

  public:
    explicit VCycle(unsigned cells)
        : space(degree, {cells, cells, cells}, false), matrix(space), source(matrix.zeros()), solution(source),
          residual(source) {
        typename Smoother::AdditionalData settings;
        settings.preconditioner = std::make_shared<CellInverse<degree>>(matrix, 1. / cells);
        if (cells > 1) {
            coarser = std::make_unique<VCycle>(cells / 2);
            settings.degree = 3;
            settings.smoothing_range = 15;
            settings.eig_cg_n_iterations = 10;
        } else {
            // With no degree, Chebyshev is a solver, and the range is its tolerance.
            settings.degree = numbers::invalid_unsigned_int;
            settings.smoothing_range = 0.02;
            settings.eig_cg_n_iterations = matrix.m();
        }
        smoother.initialize(matrix, settings);
    }

    void vmult(Field<double> &correction, const Field<double> &defect) const {
        std::copy(defect.begin(), defect.end(), source.begin());
        cycle();
        std::copy(solution.begin(), solution.end(), correction.begin());
    }
};

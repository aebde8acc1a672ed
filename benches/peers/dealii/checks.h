// What a run must pass before its time counts.
#pragma once

#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/full_matrix.h>

#include <random>

#include "laplacian.h"

inline void require_small(const std::string &what, double error, double limit) {
    if (std::abs(error) <= limit) return;
    std::ostringstream message;
    message << what << " is " << error << ", above " << limit;
    throw std::runtime_error(message.str());
}

inline Field<double> randomised(Field<double> field, unsigned seed) {
    std::mt19937 generator(seed);
    for (double &value : field) value = std::uniform_real_distribution(-1., 1.)(generator);
    return field;
}

template <int degree> void check_symmetry(const Laplacian<degree, double> &laplacian) {
    const Field<double> u = randomised(laplacian.zeros(), 1), v = randomised(u, 2);
    Field<double> image_of_u = u, image_of_v = v;
    laplacian.vmult(image_of_u, u);
    laplacian.vmult(image_of_v, v);
    require_small("the asymmetry", (v * image_of_u - u * image_of_v) / (u * image_of_u), 1e-12);
}

// Away from the walls, the terms of cells and faces cancel for a linear function, up to the error of quadrature.
template <int degree> void check_consistency(const Laplacian<degree, double> &laplacian, const Space &space) {
    const FiniteElement<3> &element = space.unknowns.get_fe();
    const QGauss<3> gauss(degree + 1);
    const unsigned points = gauss.size();
    FullMatrix<double> to_basis(points, points);
    for (unsigned q = 0; q < points; ++q)
        for (unsigned i = 0; i < points; ++i) to_basis(q, i) = element.shape_value(i, gauss.point(q));
    to_basis.gauss_jordan();

    FEValues<3> geometry(*space.mapping, element, gauss, update_quadrature_points);
    Field<double> linear = laplacian.zeros(), image = linear;
    Vector<double> values(points), coefficients(points);
    for (const auto &cell : space.unknowns.active_cell_iterators()) {
        geometry.reinit(cell);
        for (unsigned q = 0; q < points; ++q) values[q] = geometry.quadrature_point(q) * Point<3>(1, 2, 3);
        to_basis.vmult(coefficients, values);
        cell->set_dof_values(coefficients, linear);
    }
    laplacian.vmult(image, linear);
    double largest = 0;
    for (const auto &cell : space.unknowns.active_cell_iterators()) {
        cell->get_dof_values(image, values);
        if (!cell->at_boundary()) largest = std::max(largest, values.linfty_norm());
    }
    require_small("the Laplacian of a linear function", largest / image.linfty_norm(), 1e-8);
}

// A cylinder in a channel (Schäfer & Turek 1996), in unstructured quadrilaterals of order 3.
// gmsh -2 cylinder.geo
near = 0.025; // cell sizes
far = 0.12;

Point(1) = {0, 0, 0, far / 2};
Point(2) = {2.2, 0, 0, far * 1.5};
Point(3) = {2.2, 0.41, 0, far * 1.5};
Point(4) = {0, 0.41, 0, far / 2};
Point(5) = {0.2, 0.2, 0};
For i In {0:3}
  Point(6 + i) = {0.2 + 0.05 * Cos(i * Pi / 2), 0.2 + 0.05 * Sin(i * Pi / 2), 0, near};
EndFor
For i In {0:3}
  Line(1 + i) = {1 + i, 1 + (i + 1) % 4};
  Circle(5 + i) = {6 + i, 5, 6 + (i + 1) % 4};
EndFor
Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};
Recombine Surface{1};

Physical Curve("inlet") = {4};
Physical Curve("outlet") = {2};
Physical Curve("walls") = {1, 3};
Physical Curve("cylinder") = {5:8};
Physical Surface("fluid") = {1};

Mesh.RecombinationAlgorithm = 3; // leaves no triangles
Mesh.Smoothing = 10;
Mesh.ElementOrder = 3;

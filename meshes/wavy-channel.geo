// One period of a channel with a wavy floor, in quadrilaterals of order 4.
// gmsh -2 wavy-channel.geo
length = 2;
amplitude = 0.1;
samples = 32;

For i In {0:samples}
  Point(1 + i) = {length * i / samples, amplitude * Cos(2 * Pi * i / samples), 0};
EndFor
Point(101) = {length, 1, 0};
Point(102) = {0, 1, 0};
Spline(1) = {1:samples + 1};
Line(2) = {samples + 1, 101};
Line(3) = {102, 101};
Line(4) = {1, 102};
Curve Loop(1) = {1, 2, -3, -4};
Plane Surface(1) = {1};

Transfinite Curve{1, 3} = 9;
Transfinite Curve{2, 4} = 5;
Transfinite Surface{1};
Recombine Surface{1};
Periodic Curve{2} = {4} Translate {length, 0, 0};

Physical Curve("floor") = {1};
Physical Curve("roof") = {3};
Physical Curve("upstream") = {4};
Physical Curve("downstream") = {2};
Physical Surface("fluid") = {1};

Mesh.ElementOrder = 4;

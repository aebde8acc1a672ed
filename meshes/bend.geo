// A pipe of unit diameter that turns through a right angle, in hexahedra of order 2.
// gmsh -3 bend.geo
radius = 0.5;
core = 0.27; // half the diagonal of the square in the middle
bend = 1.5;  // radius of the centre line

// The inlet, in the plane x = 0: a square and four blocks around it.
Point(9) = {0, 0, 0};
For i In {0:3}
  Point(1 + i) = {0, core * Cos(i * Pi / 2), core * Sin(i * Pi / 2)};
  Point(5 + i) = {0, radius * Cos(i * Pi / 2), radius * Sin(i * Pi / 2)};
EndFor
For i In {0:3}
  Line(1 + i) = {1 + i, 1 + (i + 1) % 4};
  Circle(5 + i) = {5 + i, 9, 5 + (i + 1) % 4};
  Line(9 + i) = {1 + i, 5 + i};
EndFor
For i In {0:3}
  Curve Loop(1 + i) = {9 + i, 5 + i, -(9 + (i + 1) % 4), -(1 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Curve Loop(5) = {1:4};
Plane Surface(5) = {5};
Transfinite Curve{1:8} = 3;
Transfinite Curve{9:12} = 2;
Transfinite Surface{1:5};
Recombine Surface{1:5};

// An extrusion returns its far end, its volume, and then one side for each curve of the loop.
outlet[] = {};
wall[] = {};
For i In {1:5}
  made[] = Extrude {{0, 0, 1}, {0, bend, 0}, Pi / 2} { Surface{i}; Layers{8}; Recombine; };
  outlet[] += made[0];
  If (i < 5)
    wall[] += made[3];
  EndIf
EndFor

Physical Surface("inlet") = {1:5};
Physical Surface("outlet") = {outlet[]};
Physical Surface("wall") = {wall[]};
Physical Volume("fluid") = Volume{:};

Mesh.ElementOrder = 2;

// A channel whose floor has a smooth groove along the flow, in hexahedra of order 3. It is periodic along x and z.
// gmsh -3 grooved-channel.geo
length = 6;
width = 3;
height = 2;
depth = 0.4; // of the groove

// The cross-section, in the plane x = 0. Its floor is a cosine.
For i In {0:24}
  Point(1 + i) = {0, depth * (Cos(2 * Pi * i / 24) - 1) / 2, width * i / 24};
EndFor
Point(26) = {0, height, width};
Point(27) = {0, height, 0};
Spline(1) = {1:25};
Line(2) = {25, 26};
Line(3) = {26, 27};
Line(4) = {27, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 7;
Transfinite Curve{2, 4} = 9;
Transfinite Surface{1};
Recombine Surface{1};

// An extrusion returns its far end, its volume, and then one side for each curve of the loop.
made[] = Extrude {length, 0, 0} { Surface{1}; Layers{8}; Recombine; };

Physical Surface("floor") = {made[2]};
Physical Surface("roof") = {made[4]};
Physical Surface("left") = {made[5]};
Physical Surface("right") = {made[3]};
Physical Surface("front") = {1};
Physical Surface("back") = {made[0]};
Physical Volume("fluid") = {made[1]};

Mesh.ElementOrder = 3;

// limb_bud.msh comes from:  gmsh -2 limb_bud.geo
size = 0.35;
Point(1) = {0, -0.7, 0, size};
Point(2) = {1, -0.6, 0, size};
Point(3) = {2, -1, 0, size};
Point(4) = {2.9, 0, 0, size};
Point(5) = {2, 1, 0, size};
Point(6) = {1, 0.6, 0, size};
Point(7) = {0, 0.7, 0, size};
Spline(1) = {1:7};
Line(2) = {7, 1};
Curve Loop(1) = {1, 2};
Plane Surface(1) = {1};
Physical Curve("skin", 1) = {1};
Physical Curve("body", 2) = {2};
Physical Surface("tissue", 3) = {1};

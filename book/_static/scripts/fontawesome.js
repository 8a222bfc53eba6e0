// This takes the place of the theme's script of the same name, which is 1.5 MB and redraws each
// icon as SVG. The theme's style sheet already draws them from a font.

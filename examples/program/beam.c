/* A steel cantilever of rectangular section with a load at its tip. It knows nothing of Evoserve:
 * it reads an input deck, and prints a report. */
#include <stdio.h>

static const double LENGTH = 1.0, DENSITY = 7850.0, STIFFNESS = 210e9; /* in SI units */

int main(int argc, char **argv) {
    double width, height, load;
    FILE *deck = argc == 2 ? fopen(argv[1], "r") : NULL;
    if (!deck || fscanf(deck, " WIDTH %lf HEIGHT %lf LOAD %lf", &width, &height, &load) != 3) {
        fprintf(stderr, "usage: beam DECK, a file with WIDTH, HEIGHT and LOAD\n");
        return 2;
    }
    fclose(deck);

    double inertia = width * height * height * height / 12;
    printf("Cantilever of %g m by %g m\n", width, height);
    printf("mass = %.12g\n", DENSITY * width * height * LENGTH);
    printf("stress = %.12g\n", load * LENGTH * height / 2 / inertia);
    printf("deflection = %.12g\n", load * LENGTH * LENGTH * LENGTH / (3 * STIFFNESS * inertia));
    return 0;
}

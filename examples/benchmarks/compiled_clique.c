/* The search of examples/clique.py, written for this one purpose. Compile with -DWORDS=n. */

#include <stdint.h>

typedef struct { uint64_t word[WORDS]; } Set;

static const Set *neighbours;
static int64_t best, tasks;

static void expand(Set free, int size, int most) {
    int listed[64 * WORDS], colours[64 * WORDS], count = 0, skipped = best - size;
    Set vertices = free;
    for (int colour = 1, is_left = 1; is_left; colour++) {
        Set allowed = vertices;
        is_left = 0;
        for (int w = WORDS - 1; w >= 0; w--) {
            while (allowed.word[w]) {
                int bit = 63 - __builtin_clzll(allowed.word[w]), vertex = 64 * w + bit;
                vertices.word[w] ^= 1ull << bit;
                for (int i = 0; i <= w; i++)
                    allowed.word[i] &= vertices.word[i] & ~neighbours[vertex].word[i];
                if (colour > skipped) listed[count] = vertex, colours[count++] = colour;
            }
            is_left |= vertices.word[w] != 0;
        }
    }
    tasks += count;
    if (count && size + 1 > best) best = size + 1;
    while (count--) {
        int vertex = listed[count], bound = size + colours[count] < most ? size + colours[count] : most;
        if (bound <= best) return;
        Set child;
        for (int i = 0; i < WORDS; i++) child.word[i] = free.word[i] & neighbours[vertex].word[i];
        expand(child, size + 1, bound);
        free.word[vertex / 64] ^= 1ull << vertex % 64;
    }
}

void clique(const Set *graph, const Set *everything, int64_t *answer) {
    neighbours = graph, best = 0, tasks = 1;
    expand(*everything, 0, 64 * WORDS);
    answer[0] = best, answer[1] = tasks;
}

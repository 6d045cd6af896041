// The layers that take most of a training step, forward and backward, for processors with AVX-512 BF16.
// `kernels.py` builds and calls them. Matrices are row-major floats, and their row count is a multiple of eight.

#include <immintrin.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace {

using Lanes = __m512;
// Two 16-bit floats, which one instruction multiplies by another two and adds up.
using Pairs = std::vector<uint32_t>;
using Floats = std::vector<float>;
// BLOCK rows fit in the L1 cache, and TILE rows in the registers.
constexpr int BLOCK = 64, TILE = 8;

__mmask16 mask(int left) { return left >= 16 ? 0xffff : left > 0 ? (1 << left) - 1 : 0; }
Lanes load(const float* row, int at, int length) { return _mm512_maskz_loadu_ps(mask(length - at), row + at); }
void store(Lanes values, float* row, int at, int length) { _mm512_mask_storeu_ps(row + at, mask(length - at), values); }
// The next block is fetched from memory while this one is multiplied.
void prefetch(const float* values) { __builtin_prefetch(values, 0, 2); }
int padded(int length) { return (length + 15) / 16 * 16; }

// Pairs neighbours in each row.
void pair_columns(const float* values, int rows, int columns, Pairs& pairs) {
    for (int at = 0; at < rows * columns; at += 32)
        _mm512_storeu_si512(&pairs[at / 2], (__m512i)_mm512_cvtne2ps_pbh(_mm512_loadu_ps(values + at + 16), _mm512_loadu_ps(values + at)));
}

// Pairs each two rows, and pads them to whole vectors.
void pair_rows(const float* values, int rows, int columns, Pairs& pairs) {
    const __m512i order = _mm512_set_epi16(31, 15, 30, 14, 29, 13, 28, 12, 27, 11, 26, 10, 25, 9, 24, 8, 23, 7, 22, 6, 21, 5, 20, 4, 19, 3, 18, 2, 17, 1, 16, 0);
    for (int row = 0; row < rows; row += 2)
        for (int at = 0; at < columns; at += 16) {
            auto both = _mm512_cvtne2ps_pbh(load(values + (row + 1) * columns, at, columns), load(values + row * columns, at, columns));
            _mm512_storeu_si512(&pairs[row / 2 * padded(columns) + at], _mm512_permutexvar_epi16(order, (__m512i)both));
        }
}

Pairs paired_rows(const float* values, int rows, int columns) {
    Pairs pairs(rows / 2 * padded(columns));
    pair_rows(values, rows, columns, pairs);
    return pairs;
}

// A product's left side, whose pairs lie `down` apart from row to row and `along` apart within one.
struct Left {
    const uint32_t* pairs;
    int down, along;
};

template <int VECTORS, class Put>
void tiles(Left left, const uint32_t* right, int rows, int depth, int width, int column, Put put) {
    for (int first = 0; first < rows; first += TILE) {
        Lanes sums[TILE][VECTORS] = {};
        for (int k = 0; k < depth / 2; k++)
#pragma GCC unroll 8
            for (int row = 0; row < TILE; row++) {
                auto pair = (__m512bh)_mm512_set1_epi32(left.pairs[(first + row) * left.down + k * left.along]);
#pragma GCC unroll 3
                for (int vector = 0; vector < VECTORS; vector++)
                    sums[row][vector] = _mm512_dpbf16_ps(sums[row][vector], pair, (__m512bh)_mm512_loadu_si512(right + k * width + column + 16 * vector));
            }
#pragma GCC unroll 8
        for (int row = 0; row < TILE; row++)
#pragma GCC unroll 3
            for (int vector = 0; vector < VECTORS; vector++) put(first + row, column + 16 * vector, sums[row][vector]);
    }
}

// Passes each vector of the product to `put`, with its row and column.
template <class Put>
void multiply(Left left, const Pairs& right, int rows, int depth, int columns, Put put) {
    for (int width = padded(columns), column = 0; column < width;) {
        int vectors = width - column == 64 ? 2 : std::min(3, (width - column) / 16);
        (vectors == 3 ? tiles<3, Put> : vectors == 2 ? tiles<2, Put> : tiles<1, Put>)(left, right.data(), rows, depth, width, column, put);
        column += 16 * vectors;
    }
}

// Adds a block's share to the gradient of weights that have a row for each output.
struct WeightGradient {
    float* sums;
    int inputs, outputs;
    Pairs x = Pairs(BLOCK / 2 * padded(inputs)), dy = Pairs(BLOCK / 2 * padded(outputs));

    void add(const float* input, const float* output_gradient, int rows) {
        pair_rows(input, rows, inputs, x);
        pair_rows(output_gradient, rows, outputs, dy);
        multiply({dy.data(), 1, padded(outputs)}, x, outputs, rows, inputs, [sums = sums, inputs = inputs](int row, int at, Lanes sum) {
            store(load(sums + row * inputs, at, inputs) + sum, sums + row * inputs, at, inputs);
        });
    }
};

Lanes sigmoid(Lanes x) {
    Lanes power = _mm512_min_ps(x * -1.442695f, _mm512_set1_ps(60)), whole = _mm512_roundscale_ps(power, 0), part = power - whole;
    return _mm512_rcp14_ps(1 + _mm512_scalef_ps(1 + part * (0.693124f + part * (0.240241f + part * (0.055906f + part * 0.009583f))), whole));
}

Lanes tanh(Lanes x) { return 2 * sigmoid(2 * x) - 1; }
Lanes& at(float* values, long index) { return *(Lanes*)(values + index); }
const Lanes& at(const float* values, long index) { return *(const Lanes*)(values + index); }

// Small products, one for each of `count`. The left side may be the same for all.
template <int M, int K, int N>
void products(const float* a, const float* b, float* c, int count, int a_step) {
    using Row [[gnu::vector_size(4 * N)]] = float;
    for (long index = 0; index < count; index++, a += a_step)
        for (int m = 0; m < M; m++) {
            Row sum = {};
#pragma GCC unroll 32
            for (int k = 0; k < K; k++) sum += a[m * K + k] * ((const Row*)b)[index * K + k];
            ((Row*)c)[index * M + m] = sum;
        }
}

// The sum of each of 16 rows, which fill `VECTORS` vectors.
template <int VECTORS>
Lanes row_sums(Lanes (&rows)[VECTORS]) {
    const __m512i even = _mm512_set_epi32(30, 28, 26, 24, 22, 20, 18, 16, 14, 12, 10, 8, 6, 4, 2, 0), odd = even | _mm512_set1_epi32(1);
    Lanes halves[VECTORS / 2];
#pragma GCC unroll 8
    for (int index = 0; index < VECTORS; index += 2)
        halves[index / 2] = _mm512_permutex2var_ps(rows[index], even, rows[index + 1]) + _mm512_permutex2var_ps(rows[index], odd, rows[index + 1]);
    if constexpr (VECTORS == 2) return halves[0];
    else return row_sums(halves);
}

template <int M, int K, int N>
void products_backward(const float* a, const float* b, const float* dc, float* da, float* db, int count, int a_step) {
    using Row [[gnu::vector_size(4 * N)]] = float;
    for (long index = 0; index < count; index++, a += a_step, da += a_step, b += K * N, dc += M * N)
        for (int first = 0; first < K; first += 16) {
            Row sums[16] = {};
            for (int m = 0; m < M; m++) {
                Lanes terms[N], row = N == 16 ? at(dc, m * N) : _mm512_broadcast_f32x8(_mm256_load_ps(dc + m * N));
#pragma GCC unroll 16
                for (int vector = 0; vector < N; vector++) terms[vector] = row * at(b, first * N + 16 * vector);
                at(da, m * K + first) += row_sums(terms);
#pragma GCC unroll 16
                for (int k = 0; k < 16; k++) sums[k] += a[m * K + first + k] * ((const Row*)dc)[m];
            }
#pragma GCC unroll 16
            for (int k = 0; k < 16; k++) ((Row*)db)[index * K + first + k] = sums[k];
        }
}

}  // namespace

extern "C" {

// y = x·weights + bias + added, clamped at zero if `relu`. The weights have a row for each input.
void dense(const float* x, const float* weights, const float* bias, const float* added, float* y, int rows, int inputs, int outputs, int relu) {
    Pairs right = paired_rows(weights, inputs, outputs), left(BLOCK * inputs / 2);
    Lanes minimum = _mm512_set1_ps(relu ? 0 : -INFINITY);
    for (long first = 0; first < rows; first += BLOCK) {
        int count = std::min<int>(BLOCK, rows - first);
        pair_columns(x + first * inputs, count, inputs, left);
        multiply({left.data(), inputs / 2, 1}, right, count, inputs, outputs, [=](int row, int at, Lanes sum) {
            prefetch(y + (first + BLOCK + row) * outputs + at);
            prefetch(x + (first + BLOCK + row) * inputs + at);
            if (added) prefetch(added + (first + BLOCK + row) * outputs + at);
            if (bias) sum += load(bias, at, outputs);
            if (added) sum += load(added + (first + row) * outputs, at, outputs);
            store(_mm512_max_ps(sum, minimum), y + (first + row) * outputs, at, outputs);
        });
    }
}

// Here the weights have a row for each output. `dx` may be null.
void dense_backward(const float* x, const float* weights, const float* dy, float* dx, float* dweights, float* dbias, int rows, int inputs, int outputs) {
    Pairs right = paired_rows(weights, outputs, inputs), left(BLOCK * outputs / 2);
    WeightGradient gradient{dweights, inputs, outputs};
    for (long first = 0; first < rows; first += BLOCK, dy += BLOCK * outputs) {
        int count = std::min<int>(BLOCK, rows - first);
        gradient.add(x + first * inputs, dy, count);
        for (int at = 0; at < outputs; at += 16) {
            Lanes sum = load(dbias, at, outputs);
            for (int row = 0; row < count; row++) sum += load(dy + row * outputs, at, outputs);
            store(sum, dbias, at, outputs);
        }
        if (!dx) continue;
        pair_columns(dy, count, outputs, left);
        multiply({left.data(), outputs / 2, 1}, right, count, outputs, inputs, [=](int row, int at, Lanes sum) {
            prefetch(dx + (first + BLOCK + row) * inputs + at);
            prefetch(x + (first + BLOCK + row) * inputs + at);
            for (int ahead = at; ahead < outputs; ahead += padded(inputs)) prefetch(dy + (BLOCK + row) * outputs + ahead);
            store(sum, dx + (first + row) * inputs, at, inputs);
        });
    }
}

// Layer normalisation of rows of 48.
void normalise(const float* x, float* y, float* scales, int rows) {
    for (long row = 0; row < rows; row++, x += 48, y += 48) {
        Lanes a = at(x, 0), b = at(x, 16), c = at(x, 32);
        float mean = _mm512_reduce_add_ps(a + b + c) / 48;
        float scale = scales[row] = 1 / std::sqrt(std::max(_mm512_reduce_add_ps(a * a + b * b + c * c) / 48 - mean * mean, 0.f) + 1e-5f);
        for (int index : {0, 16, 32}) at(y, index) = (at(x, index) - mean) * scale;
    }
}

void normalise_backward(const float* y, const float* scales, const float* dy, float* dx, int rows) {
    for (long row = 0; row < rows; row++, y += 48, dy += 48, dx += 48) {
        Lanes a = at(dy, 0), b = at(dy, 16), c = at(dy, 32);
        float mean = _mm512_reduce_add_ps(a + b + c) / 48, along = _mm512_reduce_add_ps(a * at(y, 0) + b * at(y, 16) + c * at(y, 32)) / 48;
        for (int index : {0, 16, 32}) at(dx, index) = (at(dy, index) - mean - at(y, index) * along) * scales[row];
    }
}

// `gates` holds the input projections, and is overwritten with the gates' activations. `outputs` and `cells` start with the state.
void lstm(float* gates, const float* weights, float* outputs, float* cells, int frames, int rows, int size) {
    Pairs right = paired_rows(weights, size, 4 * size), left(BLOCK * size / 2);
    for (int first = 0; first < rows; first += BLOCK)
        for (long frame = 0, count = std::min(BLOCK, rows - first); frame < frames; frame++) {
            long before = (frame * rows + first) * size, now = before + rows * size;
            float* block = gates + 4 * before;
            pair_columns(outputs + before, count, size, left);
            multiply({left.data(), size / 2, 1}, right, count, size, 4 * size, [=](int row, int column, Lanes sum) {
                prefetch(block + (rows + row) * 4 * size + column);
                at(block, row * 4 * size + column) += sum;
            });
            for (int row = 0; row < count * size; row += size)
                for (int unit = 0; unit < size; unit += 16) {
                    Lanes *gate = &at(block, 4 * row + unit), &input = gate[0], &forget = gate[size / 16], &candidate = gate[size / 8], &output = gate[3 * size / 16];
                    input = sigmoid(input), forget = sigmoid(forget), candidate = tanh(candidate), output = sigmoid(output);
                    Lanes cell = at(cells, now + row + unit) = forget * at(cells, before + row + unit) + input * candidate;
                    at(outputs, now + row + unit) = output * tanh(cell);
                }
        }
}

// Leaves the gates' gradients in `gates`. No gradient passes through the state.
void lstm_backward(float* gates, const float* weights, const float* outputs, const float* cells, const float* dy, float* dweights, int frames, int rows, int size) {
    Pairs right = paired_rows(weights, 4 * size, size), left(BLOCK * 2 * size);
    WeightGradient gradient{dweights, size, 4 * size};
    for (int first = 0; first < rows; first += BLOCK) {
        Floats doutputs(BLOCK * size), dcells(BLOCK * size);
        for (long frame = frames - 1, count = std::min(BLOCK, rows - first); frame >= 0; frame--) {
            long before = (frame * rows + first) * size, now = before + rows * size;
            float* block = gates + 4 * before;
            for (int row = 0; row < count * size; row += size)
                for (int unit = 0; unit < size; unit += 16) {
                    Lanes *gate = &at(block, 4 * row + unit), input = gate[0], forget = gate[size / 16], candidate = gate[size / 8], output = gate[3 * size / 16];
                    Lanes squashed = tanh(at(cells, now + row + unit)), doutput = at(dy, before + row + unit) + load(&doutputs[row], unit, size);
                    Lanes dcell = load(&dcells[row], unit, size) + doutput * output * (1 - squashed * squashed);
                    store(dcell * forget, &dcells[row], unit, size);
                    gate[0] = dcell * candidate * input * (1 - input);
                    gate[size / 16] = dcell * at(cells, before + row + unit) * forget * (1 - forget);
                    gate[size / 8] = dcell * input * (1 - candidate * candidate);
                    gate[3 * size / 16] = doutput * squashed * output * (1 - output);
                }
            gradient.add(outputs + before, block, count);
            pair_columns(block, count, 4 * size, left);
            multiply({left.data(), 2 * size, 1}, right, count, 4 * size, size, [to = doutputs.data(), size](int row, int at, Lanes sum) { store(sum, to + row * size, at, size); });
        }
    }
}

// The network's three shapes of small product, which differ in their number of rows.
void product(const float* a, const float* b, float* c, int count, int a_step, int rows) {
    (rows == 128 ? products<128, 32, 16> : rows == 2 ? products<2, 16, 8> : products<1, 16, 16>)(a, b, c, count, a_step);
}

void product_backward(const float* a, const float* b, const float* dc, float* da, float* db, int count, int a_step, int rows) {
    (rows == 128 ? products_backward<128, 32, 16> : rows == 2 ? products_backward<2, 16, 8> : products_backward<1, 16, 16>)(a, b, dc, da, db, count, a_step);
}
}

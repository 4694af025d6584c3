// Yee's update, with several time steps taken while each plane of the mesh is in the cache.
#pragma once

#include <xmmintrin.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <unordered_map>

#include "FDTD/engine.h"
#include "FDTD/extensions/operator_ext_excitation.h"
#include "FDTD/extensions/operator_ext_mur_abc.h"

// Rows of coefficients. Most are multiples of a few others, and are stored once.
class RowStore {
  public:
    struct Row {
        const float* values;
        float scale;
    };

    Row add(vector<float> row) {
        float scale = *max_element(row.begin(), row.end());
        size_t hash = 0;
        for (float& value : row) {
            value = scale ? value / scale : 0;
            hash = hash * 1000003 + lrintf(value * 1009.7f);
        }
        auto close = [](float a, float b) { return fabsf(a - b) <= 4e-7f * fabsf(a); };
        for (auto [at, end] = rows.equal_range(hash); at != end; ++at)
            if (equal(row.begin(), row.end(), at->second, close)) return {at->second, scale};
        auto kept = static_cast<float*>(aligned_alloc(64, row.size() * sizeof(float)));
        copy(row.begin(), row.end(), kept);
        rows.emplace(hash, kept);
        return {kept, scale};
    }

  private:
    unordered_multimap<size_t, float*> rows;
};

class WavefrontEngine : public Engine {
  public:
    explicit WavefrontEngine(const Operator* op) : Engine(op) {
        m_type = UNKNOWN;
        outer = numLines[1] > numLines[0];
        pitch = ((numLines[2] + 15) / 16 | 1) * 16;
        stride[2] = 1;
        stride[1 - outer] = 6 * pitch;
        stride[outer] = 6 * pitch * numLines[1 - outer];
        size_t size = stride[outer] * (numLines[outer] + 2);  // with a spare plane at each end
        fields = static_cast<float*>(aligned_alloc(64, size * sizeof(float)));
        fill_n(fields, size, 0.0f);
        fields += stride[outer];
        slabs.resize(numLines[outer] - 2);
        addRows();
        for (Operator_Extension* each : op->m_Op_exts) {
            if (auto wall = dynamic_cast<Operator_Ext_Mur_ABC*>(each)) addWall(*wall);
            else if (auto source = dynamic_cast<Operator_Ext_Excitation*>(each)) addSource(*source);
            else throw runtime_error("this engine has no " + each->GetExtensionName());
        }
    }

    bool IterateTS(unsigned steps) override {
        _mm_setcsr(_mm_getcsr() | 0x8040);  // denormal numbers are slow, so flush them
        const int count = slabs.size();
        const int most = clamp<int>(CACHE_BYTES / (stride[outer] * sizeof(float)), 4, 16);
        for (int depth; (depth = min<int>(steps, most)); steps -= depth, numTS += depth)
            for (int front = 0; front < count + depth; ++front)
                for (int step = max(0, front - count + 1); step < depth && step <= front; ++step)
                    advance(front - step, numTS + step);
        return true;
    }

    float GetVolt(unsigned n, const unsigned* p) const override { return *at(n, p); }
    float GetCurr(unsigned n, const unsigned* p) const override { return *at(n + 3, p); }
    float GetVolt(unsigned n, unsigned x, unsigned y, unsigned z) const override {
        return fields[n * pitch + x * stride[0] + y * stride[1] + z];
    }
    float GetCurr(unsigned n, unsigned x, unsigned y, unsigned z) const override {
        return WavefrontEngine::GetVolt(n + 3, x, y, z);
    }

  private:
    static constexpr size_t CACHE_BYTES = 3 << 20;

    struct Update {
        RowStore::Row kept, curl;
    };
    struct WallRun {  // neighbouring edges of one of Mur's absorbing walls
        float* wall;
        ptrdiff_t inward;
        size_t first, count;
    };
    struct Source {
        float* edge;
        float amplitude;
        int delay;
    };
    // One plane, or at either end two, since a wall's update needs the plane inside it.
    struct Slab {
        vector<WallRun> walls;
        vector<float> coefficients;
        vector<Source> sources;
    };

    int outer;
    ptrdiff_t pitch, stride[3];
    float* fields;  // for each row, three voltages and then three currents
    RowStore store;
    vector<Update> updates;
    vector<Slab> slabs;
    vector<float> next;

    float* at(int field, const unsigned* p) const {
        return fields + field * pitch + p[0] * stride[0] + p[1] * stride[1] + p[2];
    }

    Slab& slabAt(const unsigned* p) { return slabs[clamp<int>(p[outer] - 1, 0, slabs.size() - 1)]; }

    void addRows() {
        unsigned p[2];
        for (p[outer] = 0; p[outer] < numLines[outer]; ++p[outer])
            for (p[1 - outer] = 0; p[1 - outer] < numLines[1 - outer]; ++p[1 - outer]) {
                auto row = [&](float*** values, unsigned count) {
                    vector<float> padded(pitch);
                    copy_n(values[p[0]][p[1]], count, padded.begin());
                    return store.add(padded);
                };
                bool last = p[0] + 1 == numLines[0] || p[1] + 1 == numLines[1];
                unsigned voltages = numLines[2], currents = last ? 0 : voltages - 1;
                for (int n = 0; n < 3; ++n)
                    updates.push_back({row(Op->vv[n], voltages), row(Op->vi[n], voltages)});
                for (int n = 0; n < 3; ++n)
                    updates.push_back({row(Op->ii[n], currents), row(Op->iv[n], currents)});
            }
    }

    void addWall(const Operator_Ext_Mur_ABC& mur) {
        const int normal = mur.m_ny, a = mur.m_nyP, b = mur.m_nyPP, across = normal ? 0 : 1;
        const int along = 3 - normal - across;
        const ptrdiff_t inward = (mur.m_LineNr ? -1 : 1) * stride[normal];
        unsigned p[3];
        p[normal] = mur.m_LineNr;
        for (int n : {a, b})
            for (p[across] = 0; p[across] < numLines[across]; ++p[across])
                for (p[along] = 0; p[along] < numLines[along]; ++p[along]) {
                    Slab& slab = slabAt(p);
                    if (along != 2 || !p[2])
                        slab.walls.push_back({at(n, p), inward, slab.coefficients.size(), 0});
                    ++slab.walls.back().count;
                    auto values = n == a ? mur.m_Mur_Coeff_nyP : mur.m_Mur_Coeff_nyPP;
                    slab.coefficients.push_back(values[p[a]][p[b]]);
                    next.resize(max(next.size(), slab.coefficients.size()));
                }
    }

    void addSource(const Operator_Ext_Excitation& source) {
        if (source.Curr_Count) throw runtime_error("this engine has no current sources");
        for (unsigned n = 0; n < source.Volt_Count; ++n) {
            unsigned p[3];
            for (int axis = 0; axis < 3; ++axis) p[axis] = source.Volt_index[axis][n];
            slabAt(p).sources.push_back(
                {at(source.Volt_dir[n], p), source.Volt_amp[n], int(source.Volt_delay[n])});
        }
    }

    // The slab's voltages, and then the currents of the plane behind it.
    void advance(int index, int step) {
        const Slab& slab = slabs[index];
        const int first = index ? index + 1 : 0;
        const int end = index + 1 == int(slabs.size()) ? index + 3 : index + 2;
        eachWallEdge(slab, [](float& wall, float inner, float factor, float& next) {
            next = inner - factor * wall;
        });
        for (int plane = first; plane < end; ++plane) update(plane, 0);
        eachWallEdge(slab, [](float&, float inner, float factor, float& next) {
            next += factor * inner;
        });
        eachWallEdge(slab, [](float& wall, float, float, float& next) { wall = next; });
        Excitation* pulse = Op->GetExcitationSignal();
        for (const Source& source : slab.sources) {
            unsigned sample = max(step - source.delay, 0);
            sample *= sample < pulse->GetLength();
            *source.edge += source.amplitude * pulse->GetVoltageSignal()[sample];
        }
        for (int plane = max(first - 1, 0); plane < end - 1; ++plane) update(plane, 3);
    }

    template <class Action>
    void eachWallEdge(const Slab& slab, Action act) {
        for (const WallRun& run : slab.walls) {
            const float* factors = &slab.coefficients[run.first];
            float* values = &next[run.first];
#pragma GCC ivdep
            for (size_t k = 0; k < run.count; ++k)
                act(run.wall[k], run.wall[k + run.inward], factors[k], values[k]);
        }
    }

    // One plane's voltages (field 0) or currents (field 3).
    void update(int plane, int field) {
        const ptrdiff_t rows = numLines[1 - outer], sign = field ? 1 : -1, length = pitch;
        for (ptrdiff_t row = plane * rows; row < (plane + 1) * rows; ++row)
            for (int n = 0; n < 3; ++n) {
                const auto [kept, curl] = updates[6 * row + field + n];
                if (!kept.scale && !curl.scale) continue;  // metal, or a wall
                const int a = (n + 1) % 3, b = (n + 2) % 3;
                float* own = fields + (6 * row + field + n) * length;
                const float* otherA = fields + (6 * row + 3 - field + a) * length;
                const float* otherB = fields + (6 * row + 3 - field + b) * length;
                const float *besideA = otherA + sign * stride[b], *besideB = otherB + sign * stride[a];
#pragma GCC ivdep
                for (ptrdiff_t z = 0; z < length; ++z)
                    own[z] = kept.scale * kept.values[z] * own[z] +
                             curl.scale * curl.values[z] *
                                 (otherB[z] - besideB[z] - otherA[z] + besideA[z]);
            }
    }
};

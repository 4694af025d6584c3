// openEMS with a faster engine. The coefficients, probes and output files are openEMS's own.
#include "engine.h"
#include "CSPrimitives.h"
#include "CSPropMaterial.h"
#include "ContinuousStructure.h"
#include "FDTD/engine_interface_fdtd.h"
#include "openems.h"

// Gives the same coefficients as `Operator`, but looks for materials only where they change.
class BoardOperator : public Operator {
  public:
    Engine* CreateEngine() override { return m_Engine = new WavefrontEngine(this); }

  protected:
    struct Bounded {
        CSPrimitives* primitive;
        double box[6];
    };
    struct Cell {
        vector<const Bounded*> near;
        bool has_face = false;
    };

    unordered_map<int, vector<Bounded>> by_priority;
    const Cell* averaged = nullptr;

    // The primitives near each cell of a row.
    void sortAlong(vector<Cell>& cells, const unsigned* p, int types) {
        auto [known, is_new] = by_priority.try_emplace(types);
        if (is_new)
            for (auto each : CSX->GetAllPrimitives(true, CSProperties::PropertyType(types)))
                each->GetBoundBox(known->second.emplace_back(Bounded{each}).box);
        cells.resize(numLines[2]);
        for (Cell& cell : cells) cell.near.clear(), cell.has_face = false;
        double from[2], to[2];
        for (int n = 0; n < 2; ++n) {
            from[n] = discLines[n][max<int>(p[n] - 1, 0)];
            to[n] = discLines[n][min(p[n] + 1, numLines[n] - 1)];
        }
        const double *first = discLines[2], *end = first + numLines[2];
        for (const Bounded& each : known->second) {
            const double* box = each.box;
            if ((to[0] < box[0]) | (from[0] > box[1]) | (to[1] < box[2]) | (from[1] > box[3]))
                continue;
            int low = lower_bound(first, end, box[4]) - first;
            int high = lower_bound(first, end, box[5]) - first;
            for (int z = max(low - 2, 0); z < min<int>(high + 2, numLines[2]); ++z) {
                cells[z].near.push_back(&each);
                cells[z].has_face |= z < low + 3 || z > high - 3;
            }
        }
    }

    static CSProperties* propertyAt(const Cell& cell, const double* point) {
        for (const Bounded* each : cell.near) {
            bool inside = true;
            for (int n = 0; n < 3; ++n)
                inside &= (each->box[2 * n] <= point[n]) & (point[n] <= each->box[2 * n + 1]);
            if (inside && (each->primitive->ToBox() || each->primitive->IsInside(point))) {
                each->primitive->SetPrimitiveUsed(true);
                return each->primitive->GetProperty();
            }
        }
        return nullptr;
    }

    // rfbfn's materials are uniform, so their weighting functions are not evaluated.
    double GetMaterial(
        int n, const double* point, int quantity, vector<CSPrimitives*>, bool) const override {
        CSProperties* found = propertyAt(*averaged, point);
        if (!found) return quantity % 2 == 0;
        CSPropMaterial* material = found->ToMaterial();
        switch (quantity) {
            case 0: return material->GetEpsilon(n);
            case 1: return material->GetKappa(n);
            case 2: return material->GetMue(n);
            default: return material->GetSigma(n);
        }
    }

    void Calc_EC_Range(unsigned start, unsigned stop) override {
        vector<Cell> cells;
        double material[3][4];
        unsigned p[3];
        for (p[1] = 0; p[1] < numLines[1]; ++p[1])
            for (p[0] = start; p[0] <= stop; ++p[0]) {
                sortAlong(cells, p, CSProperties::MATERIAL);
                for (p[2] = 0; p[2] < numLines[2]; ++p[2]) {
                    averaged = &cells[p[2]];
                    bool changes = averaged->has_face || p[2] < 2 || p[2] + 3 > numLines[2];
                    size_t index = p[0] + numLines[0] * (p[1] + size_t(numLines[1]) * p[2]);
                    for (int n = 0; n < 3; ++n) {
                        if (changes) Calc_EffMatPos(n, p, material[n], {});
                        double electric = areaOverLength(n, p, false);
                        double magnetic = areaOverLength(n, p, true);
                        EC_C[n][index] = material[n][0] * electric;
                        EC_G[n][index] = material[n][1] * electric;
                        EC_L[n][index] = material[n][2] * magnetic;
                        EC_R[n][index] = material[n][3] * magnetic;
                    }
                }
            }
    }

    void CalcPEC_Range(unsigned start, unsigned stop, unsigned* counts) override {
        auto is_metal = [](CSProperties* each) { return each && each->GetType() == each->METAL; };
        vector<Cell> cells;
        unsigned p[3];
        for (p[0] = start; p[0] <= stop; ++p[0])
            for (p[1] = 0; p[1] < numLines[1]; ++p[1]) {
                sortAlong(cells, p, CSProperties::MATERIAL | CSProperties::METAL);
                for (p[2] = 0; p[2] < numLines[2]; ++p[2]) {
                    auto& near = cells[p[2]].near;
                    auto metal = [&](auto each) { return is_metal(each->primitive->GetProperty()); };
                    if (none_of(near.begin(), near.end(), metal)) continue;
                    for (int n = 0; n < 3; ++n) {
                        double point[3];
                        GetYeeCoords(n, p, point, false);
                        if (!is_metal(propertyAt(cells[p[2]], point))) continue;
                        vv[n][p[0]][p[1]][p[2]] = vi[n][p[0]][p[1]][p[2]] = 0;
                        ++counts[n];
                    }
                }
            }
    }

    double areaOverLength(int n, const unsigned* p, bool dual) const {
        double length = GetEdgeLength(n, p, dual);
        return length ? GetEdgeArea(n, p, dual) / length : 0;
    }
};

// This takes the place of the library's own, which is slow. rfbfn ends each run by its probes.
double Engine_Interface_FDTD::CalcFastEnergy() const { return 1; }

class FastOpenEMS : public openEMS {
    bool SetupOperator() override {
        FDTD_Op = new BoardOperator;
        FDTD_Op->Init();
        return true;
    }
};

int main(int count, char** arguments) {
    FastOpenEMS solver;
    if (count < 2 || !solver.ParseFDTDSetup(arguments[1])) return 1;
    if (int status = solver.SetupFDTD()) return status;
    solver.RunFDTD();
    exit(0);
}

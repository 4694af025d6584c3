"""Ring"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations, product
from math import pi, remainder, tau
from typing import NamedTuple
import os

from rfbfn.board.floorplans.crossing import CrossingFloorplan, Drawing
from rfbfn.board.placement import Block, Placement, Route, facing
from rfbfn.core.geometry import EAST, NORTH, SOUTH, WEST, Box, Move, Point, Direction, Port
from rfbfn.synthesis.crossovers import without_crossovers
from rfbfn.synthesis.plan import Coupler, Inlet, Link, Node, Outlet, Sheet, Terminal

HALF = Move(quarter_turns=2)
REACH=6; KEEP=[]; INFO=[]
def image(role): return role[:-1] if role.endswith("'") else role+"'"
def table():
    d={}
    exec(open(os.environ["RING"]).read(), globals(), d)
    return d

def route(start, end, text):
    """text: 'N x12 S y3 E' """
    pts=[start.point]; me={}
    for t in text.split():
        if t in "NSEW": me[len(pts)-1]={"N":NORTH,"S":SOUTH,"E":EAST,"W":WEST}[t]
        elif t[0]=="x": pts.append((float(t[1:]) if t[1:] else end.x,pts[-1][1]))
        else: pts.append((pts[-1][0],float(t[1:]) if t[1:] else end.y))
    if pts[-1]!=end.point: pts.append(end.point)
    return Route(tuple(pts),me)

@dataclass(frozen=True)
class Ring(CrossingFloorplan):
    @property
    def suits(self) -> bool:
        return self.library.wide_couplers and "RING" in os.environ

    def placements(self):
        yield self._placement

    @cached_property
    def _all(self):
        T=table(); sheet=without_crossovers(self.sheet)
        poses=dict(T["POSES"]); poses={image(r):m.then(HALF) for r,m in poses.items()}|poses
        def port(role, out, side): return poses[role].port(Port(2 if out else -2, side*REACH, EAST if out else WEST,0))
        lines={}
        for (a,sa,b,sb),text in T["LINES"].items():
            if b[0] in "12345678": end=Port(15*int(b)-67.5,3,NORTH,0); bi=str(9-int(b))
            else: end=port(b,0,sb); bi=image(b)
            r=route(port(a,1,sa),end,text)
            lines[a,b]=sa,sb,r; lines.setdefault((image(a),bi),(sa,sb,r.moved(HALF)))
        to=lambda n:[k.target.node for k in sheet.links if k.source.node==n]
        fro=lambda n:[k.source.node for k in sheet.links if k.target.node==n]
        link={(k.source.node,k.target.node):k for k in sheet.links}
        nodes={n.name:n for n in sheet.nodes}
        firsts=sorted({t for n in sheet.nodes if isinstance(n,Inlet) for t in to(n.name)})
        mids=sorted({t for n in firsts for t in to(n)})
        other=lambda l,n: next(x for x in l if x!=n)
        opts=[]
        for M in mids:
          for (A,B),(H,K) in product(permutations(sorted(fro(M))),permutations(sorted(to(M)))):
            N=other(to(A),M); N_=other(fro(H),M); M_=other(to(fro(N_)[0]),N_)
            for (A_,B_),(H_,K_) in product(permutations(sorted(fro(M_))),permutations(sorted(to(M_)))):
                R=dict(zip("A B M N H K A' B' M' N' H' K'".split(),(A,B,M,N,H,K,A_,B_,M_,N_,H_,K_)))|{str(i):f"A{i}" for i in range(1,9)}
                if not all((R[a],R[b]) in link for a,b in lines): continue
                sides={}
                for (a,b),(sa,sb,_) in lines.items():
                    k=link[R[a],R[b]]; sides[k.source]=sa; sides[k.target]=sb
                swapped=[n for n in nodes if sides.get(Terminal(n,"in_a"),0)*sides.get(Terminal(n,"out_a"),0)<0]
                opts.append((len(swapped),R,sides,swapped))
        if not KEEP: KEEP.append(sorted(opts,key=lambda o:o[0])[int(os.environ.get("OPT",0))][1]); KEEP.append(len(opts))
        _,R,sides,swapped=next(o for o in opts if o[1]==KEEP[0]); INFO[:]=INFO or [R,swapped]
        routes={link[R[a],R[b]]:r for (a,b),(_,_,r) in lines.items()}
        blocks={}
        for r,m in poses.items():
            n=R[r]; s=sides.get(Terminal(n,"in_a")) or sides[Terminal(n,"out_a")]
            blocks[n]=(Move(mirror=s<0).then(m),Box(-2,-REACH-.5,2,REACH+.5))
            for k in sheet.links:
                if k in routes or n not in (k.source.node,k.target.node): continue
                out=k.source.node==n; p=(k.source if out else k.target).port
                y=REACH*(1 if p.endswith("a") else -1); mv=blocks[n][0]; e=1 if out else -1
                pts=((2*e,y),(T["EDGE"]*e,y))[::e]
                routes[k]=Route(pts,{0:SOUTH if y>0 else NORTH}).moved(mv)
                blocks[(k.target if out else k.source).node]=(mv,Box.around([(T["EDGE"]*e,y-1),((T["EDGE"]+2)*e,y+1)]))
        for i in range(1,9):
            if f"A{i}" not in blocks: blocks[f"A{i}"]=(Move(15*i-67.5,0,3 if i%2 else 1),Box(-3,-2,3,2))
        def ex(k):
            s=k.source
            if s.node in swapped: s=s._replace(port="out_a" if s.port=="out_b" else "out_b")
            ph=remainder(k.phase+pi,tau) if k.target.node in swapped and k.target.port=="in_a" else k.phase
            return Link(s,k.target,ph)
        routes={ex(k):routes[k] for k in sheet.links}
        import rfbfn.stripline.library as SL
        L=lambda s:[link[R[x.split(">")[0]],R[x.split(">")[1]]] for x in T.get(s,"").split()]
        SL.TARGETS={k.target for k in L("TARGETS")}
        return Drawing(replace(sheet,links=tuple(routes)),routes,{ex(k):1 for k in L("OVER")}),blocks

    def _drawing(self): return self._all[0]

    def _block(self, node):
        mv,box=self._all[1][node.name]
        b=self.block(node,box)
        if isinstance(node,Outlet) and self.in_order:
            item=self.library.connector(node,on_edge=False); b=Block(item,facing(item,"port",WEST),box)
        return b.moved(mv)

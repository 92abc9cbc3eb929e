"""A model's equations as lines of plain text, from its resolved parameters."""
import re
from typing import Dict, List

SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
MOTIONS = ("Rate", "Velocity", "Normal velocity", "Tension")


def items(text: str, separators: str = ";") -> List[str]:
    return [item.strip() for item in re.split(f"[{separators}]", text) if item.strip()]


def by_name(text: str) -> Dict[str, str]:
    """Of entries such as "u: 1, 2; v: 3"."""
    return {name.strip(): value.strip() for name, _, value in (item.partition(":") for item in items(text))}


def typeset(text: str) -> str:
    text = re.sub(r"\^(\d+)(?![\d.eE^])", lambda power: power[1].translate(SUPERSCRIPTS), text)
    return re.sub(r"\s+", " ", text).replace("*", "·").replace("+ -", "- ")


def factor(formula: str) -> str:
    return formula if re.fullmatch(r"-?[\w.*^]+|[\d.]+e-\d+", formula) else f"({formula})"


def species_equations(parameters: Dict[str, str], section: str, is_diluted: bool) -> List[str]:
    def entry(name: str) -> str:
        return parameters.get(f"{section}/{name}", "")

    names = items(entry("Species"), ",;")
    diffusion, kinetics = ((items(entry(name)) or ["0"]) * len(names) for name in ("Diffusion", "Kinetics"))
    tensors, drifts = by_name(entry("Diffusion tensor")), by_name(entry("Drift"))
    homes = {name: f", in {regions}" for names, regions in by_name(entry("Lives in")).items()
             for name in items(names, ",")}
    lines = []
    for name, own, source in zip(names, diffusion, kinetics):
        flux = [f"{factor(own)} ∇{name}"] * (own != "0")
        flux += [f"[{tensors[name]}] ∇{name}"] if name in tensors else []
        flux += [f"{factor(value)} ∇{pair.split()[-1]}"
                 for pair, value in by_name(entry("Cross diffusion")).items() if pair.split()[0] == name]
        flux += [f"-({drifts[name]}) {name}"] if name in drifts else []
        terms = [f"∇·({' + '.join(flux)})"] * bool(flux) + [source] * (source != "0")
        left = f"D{name}/Dt + {name} ∇·w" if is_diluted else f"∂{name}/∂t"
        if name in items(entry("Steady species"), ",;"):
            left = "0"
        lines.append(f"{left} = {' + '.join(terms) or '0'}"
                     + (", on the membrane" if section == "Membrane" else homes.get(name, "")))
    return lines


def equations(parameters: Dict[str, str]) -> List[str]:
    def entry(path: str) -> str:
        return parameters.get(path, "")

    motions = [f"{name.lower()} = {entry(f'Growth/{name}')}" for name in MOTIONS if entry(f"Growth/{name}")]
    moves = bool(motions or re.search(r"\bt\b", entry("Domain/Map") + " " + entry("Model/Definitions"))
                 and entry("Domain/Map"))
    is_apical = entry("Growth/Mode").lower() == "apical"
    lines = [line for section in ("Model", "Membrane")
             for line in species_equations(parameters, section, moves and not is_apical)]
    facts = {"with": "; ".join(filter(None, (entry("Model/Constants"), entry("Model/Definitions")))),
             "domain:": entry("Domain/Shape") + f", mapped to ({', '.join(items(entry('Domain/Map')))})"
             * bool(entry("Domain/Map")),
             "regions:": entry("Domain/Regions"),
             "growth:": ", ".join(motions + ["apical"] * is_apical),
             "fixed values:": entry("Boundary/Values"), "inflows:": entry("Boundary/Fluxes"),
             "periodic in": entry("Boundary/Periodic")}
    return [typeset(line) for line in lines + [f"{name} {text}" for name, text in facts.items() if text]]

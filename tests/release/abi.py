"""A shared library's binary interface, as abidw describes it, in a form that can be compared.

abidiff is not used: it takes a reserved field that has gained a meaning for a break.
"""

import subprocess
import xml.etree.ElementTree as xml

LIBRARIES = ["lisfind", "lisfind_held", "lisfind_device"]


def run(*command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout[-8000:]}\n{done.stderr[-8000:]}"
    return done.stdout


def build_libraries(checkout, build):
    """With debug information. Returns the folder that holds them."""
    run("cmake", "-S", checkout, "-B", build, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Debug",
        "-DLISFIND_SERVER=OFF")
    run("cmake", "--build", build, "--target", *(f"{name}_shared" for name in LIBRARIES))
    return build / "deploy/install"


def describe(library, headers):
    return run("abidw", "--headers-dir", headers, "--drop-private-types", "--drop-undefined-syms",
               "--exported-interfaces-only", "--no-corpus-path", "--no-comp-dir-path",
               "--short-locs", "--no-show-locs", "--no-elf-needed", library)


def spell(types, element):
    """A type or a function as text, down to the names of structures."""
    def inner(child):
        return spell(types, types[child.get("type-id")])

    match element.tag:
        case "pointer-type-def":
            return inner(element) + "*"
        case "qualified-type-def" | "typedef-decl":
            return inner(element)
        case "array-type-def":
            return inner(element) + "".join(f"[{each.get('length')}]" for each in element)
        case "function-type" | "function-decl":
            parameters = ", ".join(inner(each) for each in element.findall("parameter"))
            return f"{inner(element.find('return'))}({parameters})"
        case "type-decl":
            # Versions of abidw differ in the order of the words, as in "unsigned long int".
            return " ".join(sorted(element.get("name").split()))
    return element.get("name")


def facts(description, public_structures):
    """What a program that was built against the library relies on, by name."""
    corpus = xml.fromstring(description)
    types = {element.get("id"): element for element in corpus.iter() if element.get("id")}
    found = {"soname": corpus.get("soname")}
    for symbol in corpus.iter("elf-symbol"):
        found[f"symbol {symbol.get('name')}"] = symbol.get("type")
    for function in corpus.iter("function-decl"):
        if function.get("elf-symbol-id"):
            found[f"function {function.get('name')}"] = spell(types, function)
    for structure in corpus.iter("class-decl"):
        name = structure.get("name")
        if name in public_structures and structure.get("size-in-bits"):
            found[f"size of {name}"] = structure.get("size-in-bits")
            for member in structure.findall("data-member"):
                field = member.find("var-decl")
                if field.get("name") != "reserved":
                    found[f"{name}.{field.get('name')}"] = (
                        member.get("layout-offset-in-bits"),
                        spell(types, types[field.get("type-id")]))
    for value in corpus.iter("enumerator"):
        if value.get("name").startswith("LIS_") and not value.get("name").endswith("_COUNT"):
            found[value.get("name")] = value.get("value")
    return found


def breaks(released, today):
    return {name: (value, today.get(name)) for name, value in released.items()
            if today.get(name) != value}

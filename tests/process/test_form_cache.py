"""Compiled code is used again only where it fits."""

import textwrap

from running import script

PRELUDE = """
    import os, pathlib, basix.ufl, ufl
    from fenics_resonances.assembly import form_cache

    mesh = ufl.Mesh(basix.ufl.element("P", "interval", 1, shape=(1,)))
    form = 1 * ufl.dx(mesh)
    cache = pathlib.Path(os.environ["XDG_CACHE_HOME"])
    for name in ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED"):
        os.environ.pop(name, None)

    def library():
        return pathlib.Path(form_cache.compile_form(MPI.COMM_WORLD, form, complex).module.__file__)
"""


def run(source, tmp_path, ranks=1):
    script(textwrap.dedent(PRELUDE) + textwrap.dedent(source), ranks=ranks, XDG_CACHE_HOME=str(tmp_path))


def test_each_setting_of_the_compiler_has_an_entry_of_its_own(tmp_path):
    source = """
        libraries = [library()]
        for name, value in {"CC": "gcc -O1", "CFLAGS": "-march=native"}.items():
            os.environ[name] = value
            libraries.append(library())
        assert len(set(libraries)) == 3 and library() == libraries[-1]
    """
    run(source, tmp_path)


def test_tuned_code_stays_on_its_kind_of_processor(tmp_path):
    """Each rank's processor defines a symbol, as -march=native would choose its instructions."""
    source = """
        from fenics_resonances.assembly import compiler

        rank = MPI.COMM_WORLD.rank
        compiler.this_processor = lambda: f"kind {rank}"
        wrapper = cache / f"rank {rank}" / "wrapper"
        wrapper.parent.mkdir()
        wrapper.write_text(f'#!/bin/sh\\nexec gcc -Wl,--defsym,made_on_kind_{rank}=0 "$@"\\n')
        wrapper.chmod(0o755)
        os.environ.update(CC="wrapper", PATH=f"{wrapper.parent}:{os.environ['PATH']}")
        assert f"made_on_kind_{rank}".encode() in library().read_bytes()
    """
    run(source, tmp_path, ranks=2)


def test_marks_that_were_purged_are_put_back_without_a_compiler(tmp_path):
    source = """
        first = library()
        os.environ["PATH"] = str(cache)
        for pattern in ("*.c", "*.cached", "*[cd]"):
            for mark in first.parent.glob(pattern):
                mark.unlink()
            assert library() == first
    """
    run(source, tmp_path)

"""Lets Zig run under wine 8, by changing three system call stubs in a copy of its ntdll.dll.

python mend_wine.py NTDLL
"""

import sys
from pathlib import Path

import pefile

# Each stub has these 12 bytes to choose between two ways into the kernel. After them come a `ret`
# and, 3 bytes on, wine's own way. The fifth argument is at [rsp + 40].
CHOICE, CHOICE_OFFSET = bytes.fromhex("f604250803fe7f01 7503 0f05"), 8
REPLACEMENTS = {
    # Wine refuses Zig's arguments, and cannot wait for its locks. One link at a time needs none.
    b"NtLockFile": "31c0 c3",  # xor eax, eax; ret
    b"NtUnlockFile": "31c0 c3",
    # From class 64 on, answer STATUS_INVALID_PARAMETER as old Windows does, so that Zig falls back.
    b"NtSetInformationFile": "807c242840 7209 b80d0000c0",  # cmp [rsp + 40], 64; jb; mov eax
}


def main(path: Path) -> None:
    library = pefile.PE(data=path.read_bytes())
    addresses = {symbol.name: symbol.address for symbol in library.DIRECTORY_ENTRY_EXPORT.symbols}
    for name, code in REPLACEMENTS.items():
        address = addresses[name] + CHOICE_OFFSET
        if library.get_data(address, len(CHOICE)) != CHOICE:
            sys.exit(f"{name.decode()} is not the stub of wine 8")
        library.set_bytes_at_rva(address, bytes.fromhex(code))
    library.write(path)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

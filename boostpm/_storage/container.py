"""The outer layer: a versioned, checksummed and compressed run of bytes."""

import hashlib
import struct
import zlib
from typing import BinaryIO

MAGIC = b"\x89BOOSTPM"
VERSION = 4
HEADER = struct.Struct("<8sIQQ")  # magic, version, size as stored, size unpacked
DIGEST_SIZE = 32
# A small file must not be able to claim all the memory.
FREE_SIZE, MOST_RATIO = 1 << 26, 50
CHUNK = 1 << 22  # worked on at a time, so that Ctrl-C is heard


def pack(body: bytes, version: int = VERSION) -> bytes:
    stored = deflate(body, level=1)
    if is_oversized(len(stored), len(body)):
        stored = deflate(body, level=0)
    header = HEADER.pack(MAGIC, version, len(stored), len(body))
    return header + digest(header, stored) + stored


def unpack(file: BinaryIO) -> tuple[bytes, int]:
    """Returns the body and its version. A ValueError's text ends a sentence about the file."""
    file_size = file.seek(0, 2)
    file.seek(0)
    header = file.read(HEADER.size)
    if not header or not MAGIC.startswith(header[: len(MAGIC)]):
        raise ValueError("is not a saved boostpm fit")
    if len(header) < HEADER.size:
        raise ValueError("is truncated")
    _, version, stored_size, size = HEADER.unpack(header)
    if version > VERSION:
        raise ValueError(
            f"has format version {version}, newer than the {VERSION} that this boostpm reads; "
            "upgrade boostpm"
        )
    surplus = file_size - (HEADER.size + DIGEST_SIZE + stored_size)
    if surplus:
        problem = "truncated" if surplus < 0 else "oversized"
        raise ValueError(f"is {problem}: it has {file_size:,} bytes, not {file_size - surplus:,}")
    if is_oversized(stored_size, size):
        raise ValueError(f"is oversized: it claims to unpack to {size:,} bytes")
    expected, stored = file.read(DIGEST_SIZE), file.read(stored_size)
    if digest(header, stored) != expected or version < 1:
        raise ValueError("has been altered or damaged: its checksum is wrong")
    return inflate(stored, size), version


def is_oversized(stored_size: int, size: int) -> bool:
    return size > FREE_SIZE + MOST_RATIO * stored_size


def digest(header: bytes, stored: bytes) -> bytes:
    checksum = hashlib.sha256(header)
    checksum.update(stored)
    return checksum.digest()


def deflate(body: bytes, level: int) -> bytes:
    stream = zlib.compressobj(level)
    parts = [stream.compress(body[at : at + CHUNK]) for at in range(0, len(body), CHUNK)]
    return b"".join([*parts, stream.flush()])


def inflate(stored: bytes, size: int) -> bytes:
    stream, body = zlib.decompressobj(), bytearray()
    try:
        for at in range(0, len(stored), CHUNK):
            if len(body) <= size:
                body += stream.decompress(stored[at : at + CHUNK], size + 1 - len(body))
    except zlib.error as error:
        raise ValueError(f"is damaged: {error}") from None
    if len(body) != size or not stream.eof or stream.unused_data:
        raise ValueError("is damaged: it does not unpack to its stated size")
    return bytes(body)

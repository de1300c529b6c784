package shard

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/pierrec/lz4/v4"
)

// A legacyLayout locates the paths and texts in a shard of an earlier format. An upgrade
// derives everything else from those, so the layout is independent of the current format's types.
type legacyLayout struct {
	sectionCount int
	fileRowSize  int
	// The offsets of fields in a file row. The text's size follows its start, and the
	// path's end follows its start. An offset of 0 means that the format lacks the field.
	textOffset, pathOffset, readAtOffset, flagsOffset int
}

// legacyLayouts has an entry for each format before [Format].
var legacyLayouts = [Format]legacyLayout{
	1: {sectionCount: 12, fileRowSize: 72, textOffset: 16, pathOffset: 44, readAtOffset: 8},
	2: {sectionCount: 13, fileRowSize: 88, textOffset: 32, pathOffset: 60, flagsOffset: 86},
}

// A LegacyFile is a file in a shard of an earlier format.
type LegacyFile struct {
	Path string
	Text []byte
	// ReadAt is when the file was indexed, in Unix nanoseconds. Only format 1 stores it in the shard.
	ReadAt int64
	// IsMasked reports whether masking changed the text before it was stored.
	IsMasked bool
}

// ReadLegacy returns the files in data, which is a shard of the given earlier format.
func ReadLegacy(format int, data []byte) ([]LegacyFile, error) {
	if format < 1 || format >= Format {
		return nil, fmt.Errorf("cannot upgrade a shard of format %d to format %d; install the latest Tessera", format, Format)
	}
	layout := legacyLayouts[format]
	sections, err := readLegacySections(format, data)
	if err != nil {
		return nil, err
	}
	paths, fileRows, blockRows, compressed := sections[0], sections[2], sections[3], sections[8]

	blocks := castToTable[struct{ start, _, offset, _ uint32 }](blockRows)
	stream := make([]byte, blocks[len(blocks)-1].start)
	for i, next := range blocks[1:] {
		if _, err := lz4.UncompressBlock(compressed[blocks[i].offset:next.offset], stream[blocks[i].start:next.start]); err != nil {
			return nil, fmt.Errorf("%w: cannot decompress block %d", ErrCorrupt, i)
		}
	}
	var files []LegacyFile
	for row := range slices.Chunk(fileRows, layout.fileRowSize) {
		readField := func(offset int) uint32 { return binary.LittleEndian.Uint32(row[offset:]) }
		file := LegacyFile{
			Path: string(paths[readField(layout.pathOffset):readField(layout.pathOffset+4)]),
			Text: slices.Clip(stream[readField(layout.textOffset):][:readField(layout.textOffset+4)]),
		}
		if layout.readAtOffset > 0 {
			file.ReadAt = int64(binary.LittleEndian.Uint64(row[layout.readAtOffset:]))
		}
		if layout.flagsOffset > 0 {
			const maskedFlag = 1 << 3
			file.IsMasked = row[layout.flagsOffset]&maskedFlag != 0
		} else {
			file.IsMasked = bytes.Contains(file.Text, []byte("[REDACTED]"))
		}
		files = append(files, file)
	}
	return files, nil
}

// readLegacySections returns the sections that contain paths and texts, by index, after verifying
// their checksums. Corruption in any other section does not prevent an upgrade.
func readLegacySections(format int, data []byte) (map[int][]byte, error) {
	type entry struct {
		Start, Size uint64
		Sum, _      uint32
	}
	entries := make([]entry, legacyLayouts[format].sectionCount)
	tableSize := binary.Size(entries)
	footer := data[max(0, len(data)-tableSize-16):]
	_, err := binary.Decode(footer, binary.LittleEndian, entries)
	if err != nil || !bytes.HasPrefix(footer[tableSize:], fmt.Appendf(nil, "TSRASHD%d", format)) ||
		!bytes.HasSuffix(footer, binary.LittleEndian.AppendUint64(nil, uint64(computeChecksum(footer[:tableSize+8])))) {
		return nil, fmt.Errorf("%w: invalid footer", ErrCorrupt)
	}
	sections := map[int][]byte{}
	for _, i := range [...]int{0, 2, 3, 8} {
		e := entries[i]
		if e.Start+e.Size > uint64(len(data)) || computeChecksum(data[e.Start:][:e.Size]) != e.Sum {
			return nil, fmt.Errorf("%w: checksum mismatch in section %d", ErrCorrupt, i)
		}
		sections[i] = data[e.Start:][:e.Size]
	}
	return sections, nil
}

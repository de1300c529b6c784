package gitrepo

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"path/filepath"
	"slices"
)

// This file parses versions 2 to 4 of gitformat-index(5). It does not verify the
// checksum, because every command that updates a project reads the index.

// An IndexEntry is one entry of git's index.
type IndexEntry struct {
	// Path is relative to the top-level directory. In a sparse index, a directory's path ends with a slash.
	Path string
	Mode Mode
	// ObjectID contains the raw bytes of the hash.
	ObjectID string
	// Size, ModTime and ChangeTime are the cached stat data of the working tree file, or 0. The times are in Unix nanoseconds.
	Size                uint32
	ModTime, ChangeTime int64
	// SkipWorktree is set for an entry that a sparse checkout omits.
	SkipWorktree bool
}

// An indexFile is one file of an index. A split index has two.
type indexFile struct {
	entries []IndexEntry
	// sharedID identifies the shared index. bitmaps contains two EWAH bitmaps: its deleted entries, then its replaced entries.
	sharedID, bitmaps []byte
}

var errIndexFormat = errors.New("the file is corrupt or has an unsupported version")

// ReadIndexEntries returns the entries of the index at path, merged with its shared index if it is split.
// They are unsorted, and a path with a merge conflict has up to three.
func ReadIndexEntries(path string) ([]IndexEntry, error) {
	split, err := readIndexFile(path)
	if err != nil || len(bytes.Trim(split.sharedID, "\x00")) == 0 {
		return split.entries, err
	}
	shared, err := readIndexFile(filepath.Join(filepath.Dir(path), "sharedindex."+hex.EncodeToString(split.sharedID)))
	if err != nil {
		return nil, err
	}
	deleted, remaining := decodeBitmap(split.bitmaps, len(shared.entries))
	replaced, _ := decodeBitmap(remaining, len(shared.entries))
	// The replacements are the first entries of the split index, and have no path.
	if len(replaced) > len(split.entries) {
		return nil, errIndexFormat
	}
	for i, position := range replaced {
		split.entries[i].Path = shared.entries[position].Path
		shared.entries[position] = split.entries[i]
	}
	for _, position := range deleted {
		shared.entries[position].Path = ""
	}
	return slices.DeleteFunc(append(shared.entries, split.entries[len(replaced):]...), func(e IndexEntry) bool { return e.Path == "" }), nil
}

func readIndexFile(path string) (indexFile, error) {
	data, err := readFileWithLimit(path, maxIndexSize)
	if err != nil || len(data) == 0 {
		return indexFile{}, err
	}
	// The file does not record the object ID size, but its length fields are consistent with only one.
	for _, idSize := range []int{sha1.Size, sha256.Size} {
		if file, ok := decodeIndex(data, idSize); ok {
			return file, nil
		}
	}
	return indexFile{}, errIndexFormat
}

func decodeIndex(data []byte, idSize int) (file indexFile, ok bool) {
	const headerSize = 12
	if len(data) < headerSize+idSize || string(data[:4]) != "DIRC" {
		return file, false
	}
	version, entryCount := binary.BigEndian.Uint32(data[4:]), binary.BigEndian.Uint32(data[8:])
	if version < 2 || version > 4 {
		return file, false
	}
	d := indexDecoder{remaining: data[headerSize : len(data)-idSize], idSize: idSize, isPrefixCompressed: version == 4}
	var entry IndexEntry
	for range entryCount {
		entry, ok = d.decodeEntry(entry.Path)
		if !ok {
			return file, false
		}
		file.entries = append(file.entries, entry)
	}
	// An extension consists of a 4-byte signature, a 32-bit size and the content.
	for rest := d.remaining; len(rest) > 0; {
		if len(rest) < 8 || uint64(binary.BigEndian.Uint32(rest[4:])) > uint64(len(rest)-8) {
			return file, false
		}
		content := rest[8 : 8+binary.BigEndian.Uint32(rest[4:])]
		if string(rest[:4]) == "link" && len(content) >= idSize {
			file.sharedID, file.bitmaps = content[:idSize], content[idSize:]
		}
		rest = rest[8+len(content):]
	}
	return file, true
}

type indexDecoder struct {
	remaining []byte
	idSize    int
	// isPrefixCompressed is set in version 4, where each path is encoded relative to the previous one.
	isPrefixCompressed bool
	totalPathBytes     int
}

func (d *indexDecoder) decodeEntry(previousPath string) (e IndexEntry, ok bool) {
	const (
		statSize         = 40
		nameLengthMask   = 0x0fff
		extendedFlag     = 0x4000
		skipWorktreeFlag = 0x4000 // in the extended flags
	)
	offset := statSize + d.idSize + 2
	if len(d.remaining) < offset+2 {
		return e, false
	}
	// The stat data is ten 32-bit fields: ctime (2), mtime (2), device, inode, mode, UID, GID and size.
	readField := func(i int) uint32 { return binary.BigEndian.Uint32(d.remaining[4*i:]) }
	e.ChangeTime, e.ModTime = int64(readField(0))*1e9+int64(readField(1)), int64(readField(2))*1e9+int64(readField(3))
	e.Mode, e.Size, e.ObjectID = Mode(readField(6)), readField(9), string(d.remaining[statSize:statSize+d.idSize])
	flags := binary.BigEndian.Uint16(d.remaining[offset-2:])
	if flags&extendedFlag != 0 {
		e.SkipWorktree = binary.BigEndian.Uint16(d.remaining[offset:])&skipWorktreeFlag != 0
		offset += 2
	}
	var prefix string
	if d.isPrefixCompressed {
		stripLength, size := decodeOffsetVarint(d.remaining[offset:], len(previousPath))
		if size == 0 {
			return e, false
		}
		prefix, offset = previousPath[:len(previousPath)-stripLength], offset+size
	}
	suffix, _, isTerminated := bytes.Cut(d.remaining[offset:], []byte{0})
	e.Path = prefix + string(suffix)
	end := offset + len(suffix) + 1
	if !d.isPrefixCompressed {
		end = (end + 7) &^ 7
	}
	d.totalPathBytes += len(e.Path) // prefix compression would let a small file exhaust memory
	if !isTerminated || end > len(d.remaining) || int(flags&nameLengthMask) != min(len(e.Path), nameLengthMask) || d.totalPathBytes > 2*maxIndexSize {
		return e, false
	}
	d.remaining = d.remaining[end:]
	return e, true
}

// decodeOffsetVarint decodes git's offset encoding. size is 0 if the value is truncated or exceeds limit.
func decodeOffsetVarint(data []byte, limit int) (n, size int) {
	for i, b := range data {
		n |= int(b & 0x7f)
		if n > limit {
			break
		}
		if b&0x80 == 0 {
			return n, i + 1
		}
		n = (n + 1) << 7
	}
	return 0, 0
}

// decodeBitmap returns the positions below limit that are set in the EWAH bitmap at the start of data, and the
// bytes after it. Each run is a marker word with a count of repeated words and of literal words, then the literal words.
func decodeBitmap(data []byte, limit int) (positions []int, remaining []byte) {
	const headerSize, trailerSize = 8, 4
	if len(data) < headerSize+trailerSize {
		return nil, nil
	}
	end := headerSize + min(uint64(len(data)-headerSize-trailerSize), 8*uint64(binary.BigEndian.Uint32(data[4:])))
	position := 0
	appendWord := func(word uint64) {
		for bit := 0; bit < 64 && position < limit; bit, position = bit+1, position+1 {
			if word>>bit&1 != 0 {
				positions = append(positions, position)
			}
		}
	}
	literalCount := uint64(0)
	for words := data[headerSize:end]; len(words) >= 8; words = words[8:] {
		word := binary.BigEndian.Uint64(words)
		if literalCount > 0 {
			appendWord(word)
			literalCount--
			continue
		}
		for repeatCount := uint32(word >> 1); repeatCount > 0 && position < limit; repeatCount-- {
			appendWord(-(word & 1))
		}
		literalCount = word >> 33
	}
	return positions, data[end+trailerSize:]
}

// Writes the collation tables that Spark's ICU4J has loaded, for src/input/collation/icu.
// From the root of the repository, with Java 17 and the jars of `pip install pyspark==4.3.0`:
//
//     java -cp "$JARS/*" tools/icu/DumpTables.java src/input/collation/icu/tables.bin
//
// The same jars give the same file. Stored sketches depend on it: see docs/format.md.
//
// The file is little-endian 32-bit words. An address counts words, and the last word is the
// address of the header. Equal parts are written once, so a locale costs only what it tailors.
//
//     header    combining classes (map), decompositions (map), compressible lead bytes (list of
//               256 flags), locales (list of addresses)
//     locale    name (list of characters), values (map), flags, highest primary weight that is
//               ignored (0 for none), script moves (list of pairs)
//     flags     1 normalizes, 2 compares accents from the end, 4 puts upper case first
//     move      a primary weight, and what to add to those from it up to the next move's
//     list      a count of words, then the words
//     map       a word for each code point, in three steps: 272 addresses by bits 12 and up,
//               then 128 addresses by bits 5 to 11, then 32 words by bits 0 to 4
//     value     a payload in the high 24 bits, and a kind in the low 8:
//                 0      nothing is assigned
//                 1      one element, with the payload as its primary weight and common lower ones
//                 2      a Hangul syllable
//                 3      the address of a node, to be followed by the characters before
//                 4      the address of a node, to be followed by the characters after
//                 5 + n  the address of n elements
//     element   the primary weight, then the secondary and the tertiary in 16 bits each
//     node      a value, then a list of pairs: a character, ascending, and the address of a node
//
// A character's combining classes are those of the first and the last character of its canonical
// decomposition, in bits 8 to 15 and 0 to 7. Its decomposition is the address of a list, or 0.

import com.ibm.icu.impl.Norm2AllModes;
import com.ibm.icu.impl.Normalizer2Impl;
import com.ibm.icu.impl.coll.CollationData;
import com.ibm.icu.impl.coll.CollationIterator;
import com.ibm.icu.impl.coll.CollationSettings;
import com.ibm.icu.impl.coll.SharedObject;
import com.ibm.icu.impl.coll.UTF16CollationIterator;
import com.ibm.icu.text.RuleBasedCollator;
import com.ibm.icu.util.CharsTrie;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.apache.spark.sql.catalyst.util.CollationFactory;

public class DumpTables {
    static final int UNASSIGNED = 0, PRIMARY = 1, HANGUL = 2, PREFIX = 3, CONTRACTION = 4, ELEMENTS = 5;
    static final int COMMON_LOWER_WEIGHTS = 0x0500_0500;

    // How ICU marks its own values.
    static final int ICU_FALLBACK = 0xC0, ICU_PREFIX = 0xC8, ICU_CONTRACTION = 0xC9,
            ICU_HANGUL = 0xCC, ICU_UNASSIGNED = 0xFF, ICU_NO_MATCH_ALONE = 0x100;

    // Address 0 stands for none.
    static final List<Integer> words = new ArrayList<>(List.of(0));
    static final Map<List<Integer>, Integer> addresses = new HashMap<>();
    static final Map<CollationData, Integer> valueMaps = new IdentityHashMap<>();
    static final Map<CollationData, Map<Integer, Integer>> knownValues = new IdentityHashMap<>();

    public static void main(String[] args) throws Exception {
        Normalizer2Impl unicode = Norm2AllModes.getNFCInstance().impl;
        int classes = map(unicode::getFCD16);
        int decompositions = map(c -> {
            // Only characters with a combining class can be out of order.
            String parts = unicode.getFCD16(c) == 0 ? null : unicode.getDecomposition(c);
            return parts == null ? 0 : list(parts.codePoints().toArray());
        });
        CollationData root = field(collator("UNICODE"), "data");
        int compressible = list(IntStream.range(0, 256).map(b -> root.compressibleBytes[b] ? 1 : 0).toArray());
        int locales = list(Arrays.stream(CollationFactory.getICULocaleNames()).mapToInt(DumpTables::locale).toArray());
        words.add(write(classes, decompositions, compressible, locales));

        ByteBuffer file = ByteBuffer.allocate(4 * words.size()).order(ByteOrder.LITTLE_ENDIAN);
        words.forEach(file::putInt);
        Files.write(Path.of(args[0]), file.array());
    }

    static int locale(String name) {
        RuleBasedCollator collator = collator(name);
        require(!collator.getNumericCollation() && !collator.isLowerCaseFirst() && !collator.isCaseLevel(),
                "the settings of " + name);
        SharedObject.Reference<CollationSettings> shared = field(collator, "settings");
        CollationSettings settings = shared.readOnly();
        int flags = (settings.dontCheckFCD() ? 0 : 1)
                | (collator.isFrenchCollation() ? 2 : 0)
                | (collator.isUpperCaseFirst() ? 4 : 0);
        int ignored = collator.isAlternateHandlingShifted() ? (int) settings.variableTop : 0;
        int values = valueMaps.computeIfAbsent(field(collator, "data"), data -> map(c -> valueOf(data, c)));
        return write(list(name.chars().toArray()), values, flags, ignored, moves(settings));
    }

    /** Scripts begin at whole 16-bit prefixes of the primary weights, so trying each finds them all. */
    static int moves(CollationSettings settings) {
        IntStream.Builder moves = IntStream.builder();
        int last = 0;
        for (long primary = 1 << 24; settings.hasReordering() && primary < 1L << 32; primary += 1 << 16) {
            int distance = (int) (settings.reorder(primary) - primary);
            if (distance != last) {
                moves.add((int) primary).add(distance);
                last = distance;
            }
        }
        return list(moves.build().toArray());
    }

    static int valueOf(CollationData data, int c) {
        if (c >= Character.MIN_SURROGATE && c <= Character.MAX_SURROGATE) {
            return UNASSIGNED;
        }
        int icuValue = data.getCE32(c);
        if (icuValue == ICU_FALLBACK) {
            return valueOf(data.base, c);
        }
        if ((icuValue & 0xFF) == ICU_UNASSIGNED) {
            return UNASSIGNED;
        }
        int value = knownValues.computeIfAbsent(data, key -> new HashMap<>())
                .computeIfAbsent(c, key -> value(data, c, icuValue));
        boolean isJamo = c >= 0x1100 && c <= 0x11FF;
        require(!isJamo || (value & 0xFF) != PREFIX && (value & 0xFF) != CONTRACTION, "a jamo with a context");
        return value;
    }

    static int value(CollationData data, int c, int icuValue) {
        return switch (icuValue & 0xFF) {
            case ICU_HANGUL -> HANGUL;
            case ICU_PREFIX -> contexts(data, c, icuValue) << 8 | PREFIX;
            case ICU_CONTRACTION -> {
                require((icuValue & ICU_NO_MATCH_ALONE) == 0, "a contraction whose start has no value");
                yield contexts(data, c, icuValue) << 8 | CONTRACTION;
            }
            default -> elements(expand(data, c, icuValue));
        };
    }

    static int elements(long[] elements) {
        long[] kept = Arrays.stream(elements).filter(element -> element != 0).toArray();
        if (kept.length == 1 && (kept[0] & 0xFF_FFFF_FFFFL) == COMMON_LOWER_WEIGHTS) {
            return (int) (kept[0] >>> 32) | PRIMARY;
        }
        IntStream.Builder halves = IntStream.builder();
        for (long element : kept) {
            halves.add((int) (element >>> 32)).add((int) element);
        }
        return write(halves.build().toArray()) << 8 | ELEMENTS + kept.length;
    }

    /** Has ICU unpack one of its values, so that its many encodings need not be known here. */
    static long[] expand(CollationData data, int c, int icuValue) {
        try {
            Method append = CollationIterator.class.getDeclaredMethod(
                    "appendCEsFromCE32", CollationData.class, int.class, int.class, boolean.class);
            append.setAccessible(true);
            CollationIterator iterator = new UTF16CollationIterator(data, false, "", 0);
            append.invoke(iterator, data, c, icuValue, true);
            return Arrays.copyOf(iterator.getCEs(), iterator.getCEsLength());
        } catch (ReflectiveOperationException error) {
            throw new IllegalStateException(error);
        }
    }

    static class Node {
        int value = UNASSIGNED;
        final Map<Integer, Node> children = new TreeMap<>();

        int write() {
            IntStream.Builder node = IntStream.builder().add(value).add(2 * children.size());
            children.forEach((c, child) -> node.add(c).add(child.write()));
            return DumpTables.write(node.build().toArray());
        }
    }

    /** ICU stores the value without a context, then a trie of the contexts, nearest character first. */
    static int contexts(CollationData data, int c, int icuValue) {
        String contexts = field(data, "contexts");
        int start = icuValue >>> 13;
        Node root = new Node();
        root.value = value(data, c, contexts.charAt(start) << 16 | contexts.charAt(start + 1));
        for (CharsTrie.Entry entry : new CharsTrie(contexts, start + 2)) {
            Node node = root;
            for (int next : entry.chars.codePoints().toArray()) {
                node = node.children.computeIfAbsent(next, key -> new Node());
            }
            node.value = value(data, c, entry.value);
        }
        return root.write();
    }

    static int map(IntUnaryOperator wordOf) {
        return block(272, high -> block(128, middle -> block(32, low -> wordOf.applyAsInt(high << 12 | middle << 5 | low))));
    }

    static int block(int length, IntUnaryOperator wordAt) {
        int[] block = new int[length];
        Arrays.setAll(block, wordAt);
        return write(block);
    }

    static int list(int[] items) {
        return write(IntStream.concat(IntStream.of(items.length), Arrays.stream(items)).toArray());
    }

    static int write(int... part) {
        return addresses.computeIfAbsent(Arrays.stream(part).boxed().toList(), added -> {
            words.addAll(added);
            return words.size() - added.size();
        });
    }

    static RuleBasedCollator collator(String name) {
        try {
            return (RuleBasedCollator) CollationFactory.fetchCollation(name).getCollator();
        } catch (Exception error) {
            throw new IllegalStateException(error);
        }
    }

    @SuppressWarnings("unchecked")
    static <T> T field(Object owner, String name) {
        try {
            Field field = owner.getClass().getDeclaredField(name);
            field.setAccessible(true);
            return (T) field.get(owner);
        } catch (ReflectiveOperationException error) {
            throw new IllegalStateException(error);
        }
    }

    /** The Rust code has only what Spark's locales use. */
    static void require(boolean isSupported, String what) {
        if (!isSupported) {
            throw new UnsupportedOperationException(what);
        }
    }
}

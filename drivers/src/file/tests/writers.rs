//! Binary files, built from their formats' descriptions.

use std::io::{Cursor, Write};

use flate2::{Compression, write::ZlibEncoder};
use zip::{ZipWriter, write::SimpleFileOptions};

/// A WAV file at 8 kHz, with a chunk of odd length ahead of its samples.
pub(super) fn wav(float: bool, channels: u16, bytes: u16, data: &[u8]) -> Vec<u8> {
    let frame = channels * bytes;
    let words = [if float { 3 } else { 1 }, channels, 8000, 0, 0, 0, frame, 8 * bytes];
    let format: Vec<u8> = words.into_iter().flat_map(u16::to_le_bytes).collect();
    let length = (data.len() as u32).to_le_bytes();
    [b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0", &format[..], b"LIST\x03\0\0\0abc\0data", &length, data]
        .concat()
}

fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let padding = vec![0; data.len().next_multiple_of(8) - data.len()];
    [&kind.to_le_bytes(), &(data.len() as u32).to_le_bytes(), data, &padding].concat()
}

fn array(class: u32, name: &str, size: [u32; 2], content: &[u8]) -> Vec<u8> {
    let flags = element(6, [class, 0].map(u32::to_le_bytes).as_flattened());
    let size = element(5, size.map(u32::to_le_bytes).as_flattened());
    element(14, &[&flags, &size, &element(1, name.as_bytes()), content].concat())
}

/// A matrix of doubles, given column after column.
pub(super) fn matrix(name: &str, size: [u32; 2], values: &[f64]) -> Vec<u8> {
    let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    array(6, name, size, &element(9, &bytes))
}

pub(super) fn structure(name: &str, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let names: String = fields.iter().map(|(name, _)| format!("{name:\0<8}")).collect();
    // The length of the names is always a short element, with its type and size in one word.
    let mut content = [&[5, 0, 4, 0, 8, 0, 0, 0][..], &element(1, names.as_bytes())].concat();
    content.extend(fields.iter().flat_map(|(_, value)| value));
    array(2, name, [1, 1], &content)
}

pub(super) fn compressed(variable: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(variable).unwrap();
    let packed = encoder.finish().unwrap();
    [&15_u32.to_le_bytes(), &(packed.len() as u32).to_le_bytes(), &packed[..]].concat()
}

pub(super) fn mat(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), variables.concat()].concat()
}

/// The XML of a sheet, from lines of cells between bars. An empty cell is left out.
pub(super) fn cells(table: &str) -> String {
    let row = |(line, number): (&str, u32)| {
        let filled = line.split('|').zip('A'..).filter(|(cell, _)| !cell.is_empty());
        let cell = |(cell, column): (&str, char)| match cell.parse::<f64>() {
            Ok(_) => format!("<c r=\"{column}{number}\"><v>{cell}</v></c>"),
            Err(_) => {
                format!("<c r=\"{column}{number}\" t=\"inlineStr\"><is><t>{cell}</t></is></c>")
            }
        };
        format!("<row r=\"{number}\">{}</row>", filled.map(cell).collect::<String>())
    };
    table.lines().zip(1..).map(row).collect()
}

/// A workbook from the names and the XML rows of its sheets. Each claims to fill the whole grid.
pub(super) fn xlsx(sheets: &[(&str, String)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: String| {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    };
    let (mut list, mut links) = (String::new(), String::new());
    for (n, (name, rows)) in sheets.iter().enumerate() {
        list += &format!("<sheet name=\"{name}\" sheetId=\"{n}\" r:id=\"r{n}\"/>");
        links += &format!("<Relationship Id=\"r{n}\" Target=\"worksheets/{n}.xml\"/>");
        let size = "<dimension ref=\"A1:XFD1048576\"/>";
        add(
            &format!("xl/worksheets/{n}.xml"),
            format!("<worksheet>{size}<sheetData>{rows}</sheetData></worksheet>"),
        );
    }
    add("xl/workbook.xml", format!("<workbook><sheets>{list}</sheets></workbook>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    archive.finish().unwrap().into_inner()
}
